from mile_core.dashboard.paper import paper_page

paper_page()
