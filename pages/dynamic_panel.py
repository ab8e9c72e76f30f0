from mile_core.dashboard.model import model_page
from mile_core.registry import DYNAMIC_PANEL

model_page(DYNAMIC_PANEL)
