from mile_core.dashboard.lessons import lessons_page

lessons_page()
