from mile_core.dashboard.home import home_page

home_page()
