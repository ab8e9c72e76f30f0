"""Each page, used as a visitor would."""

import re

import pytest
from playwright.sync_api import expect

from mile_core.site.lessons import all_lessons
from mile_core.site.pages import request_at
from tests.browser.charts import TRACE, play_through, trace, wait_for_truth
from tests.browser.harness import CHART, holding, nudge, settle, tabs, unfold, until
from tests.charts import drawn

TABS = {
    "Sampling distribution": "samples",
    "Likelihood": "Profile likelihood",
    "Efficiency": "How precisely",
    "Data": "maximal invariant",
    "Convergence": "grows",
}


@pytest.mark.parametrize(
    ("path", "slider", "effect"),
    [
        ("dynamic-panel", "Periods T", "T = 6"),
        ("iv", "Instruments K", "K stays 70"),
        ("stationary-panel", "Periods T", "T = 5"),
        ("transformation", "Periods T", "T = 5"),
    ],
)
def test_a_model_page_follows_its_slider(visit, path, slider, effect):
    page = visit(f"/{path}?reps=100")
    box = page.locator(CHART).bounding_box()
    assert box["y"] + box["height"] <= 768
    nudge(page, slider)
    expect(page.locator(CHART, has_text=effect)).to_be_visible()


def test_each_tab_opens_its_view_at_the_same_settings(visit):
    page = visit("/dynamic-panel?t=6")
    for tab, title in TABS.items():
        tabs(page).get_by_role("radio", name=tab).click()
        expect(page.locator(".gtitle:visible")).to_contain_text(title)
    expect(page.locator(f"{CHART}:visible")).to_contain_text("T = 6")


def test_a_surface_keeps_its_camera_when_a_slider_moves(visit):
    page = visit("/iv?view=likelihood&plot=surface")
    eye = f"document.querySelector('{CHART}')._fullLayout.scene.camera.eye.x"
    start, box = page.evaluate(eye), page.locator(".gl-container canvas").first.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 450, box["y"] + 150, steps=3)
    page.mouse.up()
    until(page, f"{eye} !== {start}")
    turned = page.evaluate(eye)
    nudge(page, "Effect β")
    wait_for_truth(page, 1.1)
    assert page.evaluate(eye) == pytest.approx(turned)


def test_a_move_during_play_leaves_nothing_of_the_old_sample(visit):
    page = visit("/dynamic-panel")
    page.get_by_text("▶ Play").click()
    nudge(page, "Persistence ρ", "Home")
    wait_for_truth(page, -1)
    page.wait_for_timeout(1000)  # Two frames of the old animation.
    expected = request_at("/dynamic-panel?rho=-1").run()
    assert trace(page, "MILE")["y"] == drawn(expected, "MILE")[1].tolist()
    play_through(page, page.get_by_text("▶ Play").click)
    assert trace(page, "MILE")["y"] == drawn(expected, "MILE")[1].tolist()


def test_a_chart_follows_the_theme_and_the_width(visit):
    page = visit("/iv")
    light = page.locator("h1").evaluate("heading => getComputedStyle(heading).color")
    expect(page.locator(".gtitle")).to_have_css("fill", light)
    page.emulate_media(color_scheme="dark")
    expect(page.locator(".gtitle")).not_to_have_css("fill", light)
    page.set_viewport_size({"width": 1100, "height": 768})
    until(page, "document.querySelector('.main-svg').clientWidth < 800")
    title, entry = (page.locator(each).first.bounding_box() for each in (".gtitle", ".legendtext"))
    assert title["y"] + title["height"] <= entry["y"]


def test_more_settings_keep_their_values_while_folded(visit):
    page = visit("/dynamic-panel")
    unfold(page, "More settings")
    nudge(page, "Error variance σ²")
    page.wait_for_url("**?sigma2=2")
    page.get_by_text("More settings").click()
    nudge(page, "Periods T")
    page.wait_for_url("**?sigma2=2&t=6")


def test_the_scrubber_responds_while_it_is_held(visit):
    page = visit("/dynamic-panel")
    full = len(trace(page, "MILE")["x"])
    with holding(page, "Frame") as drag:
        drag(2 - full)
        until(page, f"({TRACE})('MILE').x.length === 2")


def test_play_is_reached_from_the_keyboard(visit):
    page = visit("/iv")
    tabs(page).get_by_role("radio", name="Convergence").focus()
    for _ in range(15):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent") == "▶ Play":
            break
    play_through(page, lambda: page.keyboard.press("Enter"))


def test_the_home_page_opens_with_neyman_and_scott_and_leads_to_a_model(visit):
    page = visit("/")
    assert trace(page, "MLE")["y"][-1] == pytest.approx(0.5, abs=0.03)
    nudge(page, "Measurements")
    expect(page.get_by_text("MLE settles at 0.667")).to_be_visible()
    page.get_by_test_id("stMain").get_by_role("link", name="Dynamic panel").click()
    expect(page.locator(".gtitle")).to_contain_text("T = 5")


def test_invariance_moves_each_models_data(visit):
    page = visit("/invariance")
    play_through(page, page.get_by_text("▶ Play").click)
    for model, action in [
        ("Transformation", "warp"),
        ("Instrumental", "coordinates"),
        ("Dynamic", "across"),
    ]:
        page.get_by_role("radio", name=model).click()
        expect(page.locator(".gtitle")).to_contain_text(action)
        assert trace(page, "MILE")["y"][0] == pytest.approx(trace(page, "MILE")["y"][-1])


def test_a_cell_of_a_table_opens_its_design(visit, download):
    page = visit("/tables?table=4&reps=100")
    assert download("LaTeX").read_text().startswith(r"\begin{table}")
    page.locator(".paper-table a[href*='n=25&t=10&']").first.click()
    expect(page.get_by_text("The truth is ρ = −0.5")).to_be_visible()
    expect(page).to_have_url(re.compile(r"/dynamic-panel\?n=25&t=10&rho=-0.5"))


def test_a_lesson_from_a_model_page_to_its_solution(visit):
    page = visit("/iv")
    page.get_by_role("button", name="Lessons").click()
    page.get_by_role("link", name=all_lessons()[0]["many-instruments"].question).click()
    page.get_by_text("Only when K stays at 50.").click()
    page.get_by_role("button", name="Reveal the answer").click()
    expect(page.get_by_text("You were right")).to_be_visible()
    settle(page)
    with holding(page, "Instruments K") as drag:
        drag(1)
        expect(page.locator(CHART)).to_contain_text("K stays 70")
    page.get_by_role("button", name="Back to the preset").click()
    expect(page.locator(CHART)).to_contain_text("K stays 50")
    expect(page.get_by_text("the limit of OLS")).to_be_hidden()
    page.get_by_text("Solution", exact=True).click()
    expect(page.get_by_text("the limit of OLS")).to_be_visible()


def test_presenter_mode_enlarges_type_and_lines_and_follows_the_lecturer(visit):
    page = visit("/dynamic-panel")
    width = trace(page, "MILE")["line"]["width"]
    page.get_by_text("Presenter mode").click()
    until(page, f"({TRACE})('MILE').line.width > {width}")
    page.get_by_role("link", name="Instrumental variables").first.click()
    expect(page).to_have_url(re.compile(r"/iv\?present=true"))
    expect(page.locator("html")).to_have_css("font-size", "20px")


@pytest.mark.parametrize("address", ["/iv", "/your-data"])
def test_a_phone_needs_no_sideways_scrolling_of_the_page(page, visit, address):
    page.set_viewport_size({"width": 390, "height": 844})
    visit(address)
    main = page.get_by_test_id("stMain")
    assert main.evaluate("main => main.scrollWidth - main.clientWidth") <= 1
