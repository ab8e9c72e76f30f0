from mile_core.dashboard.invariance import invariance_page

invariance_page()
