from mile_core.dashboard.screens.invariance import invariance_page

invariance_page()
