from mile_core.dashboard.model import model_page
from mile_core.registry import MODELS

model_page(MODELS["stationary-panel"])
