from mile_core.dashboard.screens.home import home_page

home_page()
