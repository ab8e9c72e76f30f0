from mile_core.dashboard.plans.catalog import STATIONARY_PANEL
from mile_core.dashboard.screens.model import model_page

model_page(STATIONARY_PANEL)
