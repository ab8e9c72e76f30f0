from mile_core.dashboard.model import model_page
from mile_core.registry import STATIONARY_PANEL

model_page(STATIONARY_PANEL)
