from mile_core.dashboard.tables import tables_page

tables_page()
