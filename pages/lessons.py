from mile_core.dashboard.screens.lessons import lessons_page

lessons_page()
