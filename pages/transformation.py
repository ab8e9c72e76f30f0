from mile_core.dashboard.model import model_page
from mile_core.registry import TRANSFORMATION

model_page(TRANSFORMATION)
