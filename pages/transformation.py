from mile_core.dashboard.plans.catalog import TRANSFORMATION
from mile_core.dashboard.screens.model import model_page

model_page(TRANSFORMATION)
