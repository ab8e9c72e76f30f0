from mile_core.dashboard.model import model_page
from mile_core.site.catalog import DYNAMIC_PANEL

model_page(DYNAMIC_PANEL)
