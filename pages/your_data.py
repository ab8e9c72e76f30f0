from mile_core.dashboard.your_data.page import your_data_page

your_data_page()
