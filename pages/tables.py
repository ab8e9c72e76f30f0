from mile_core.dashboard.screens.tables import tables_page

tables_page()
