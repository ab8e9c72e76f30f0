from mile_core.dashboard.plans.catalog import DYNAMIC_PANEL
from mile_core.dashboard.screens.model import model_page

model_page(DYNAMIC_PANEL)
