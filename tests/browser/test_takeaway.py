"""Links, downloads and handouts."""

import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

from mile_core.site.lessons import all_lessons
from tests.browser.charts import play_through, trace
from tests.browser.harness import CHART, holding, nudge, settle, tabs


def test_a_view_is_taken_away_as_numbers_python_a_figure_and_a_link(visit, download):
    page = visit("/dynamic-panel?n=37&errors=t")
    tabs(page).get_by_role("radio", name="Sampling distribution").click()
    expect(page.get_by_text("The truth is ρ = 0.5;")).to_be_visible()
    nudge(page, "Persistence ρ")
    expect(page.get_by_text("The truth is ρ = 0.55;")).to_be_visible()
    settle(page)
    page.get_by_role("button", name="Take it away").click()
    expect(page.get_by_test_id("stCode").last).to_contain_text("rho=0.55")
    link, python = page.get_by_test_id("stCode").all_inner_texts()

    exec(python, names := {})
    pd.testing.assert_frame_equal(pd.read_csv(download("Numbers (CSV)")), names["chart"].table)
    figure = ElementTree.parse(download("Figure (SVG)")).getroot()
    assert "Estimates of ρ in 1,000 samples" in "".join(figure.itertext())

    drawn = trace(page, "MILE")
    page.goto(link.strip())
    settle(page)
    expect(tabs(page).get_by_role("radio", checked=True)).to_have_text("Sampling distribution")
    assert trace(page, "MILE") == drawn


@pytest.mark.parametrize("present", ["false", "true"])
def test_a_lessons_chart_follows_a_held_slider_and_its_buttons_catch_up(visit, present):
    page = visit(f"/lessons?lesson=unit-root&revealed=true&present={present}")
    with holding(page, "Persistence ρ") as drag:
        drag(-10)
        expect(page.get_by_text("The truth is ρ = 0.5;")).to_be_visible()
    page.get_by_role("button", name="Back to the preset").click()
    expect(page.get_by_text("The truth is ρ = 1;")).to_be_visible()
    nudge(page, "Persistence ρ", "ArrowLeft")
    expect(page.get_by_text("The truth is ρ = 0.95;")).to_be_visible()
    page.get_by_role("button", name="Explore with every control").click()
    expect(page).to_have_url(re.compile(r"/dynamic-panel\?.*rho=0\.95"))


def test_a_views_handout_plays_offline(visit, download):
    page = visit("/iv")
    page.get_by_role("button", name="Take it away").click()
    handout = download("Page (HTML)")
    page.goto("about:blank")
    page.context.set_offline(True)
    page.goto(handout.as_uri())
    expect(page.locator("math").first).to_be_visible()
    play_through(page, page.get_by_text("▶ Play").click)


def sheets(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))


def test_the_course_prints_as_questions_or_with_each_answer_on_a_new_page(visit, download):
    page = visit("/lessons", chart=False)
    lessons = len(all_lessons()[0])
    page.get_by_role("button", name="Handouts").click()
    handout = download("The whole course")
    page.goto("about:blank")
    page.context.set_offline(True)
    page.goto(handout.as_uri())
    expect(page.get_by_role("heading", name="Does more data cure the MLE?")).to_be_visible()
    expect(page.get_by_text("More data does not cure the MLE")).to_be_hidden()
    assert sheets(page) < lessons / 2
    page.get_by_role("button", name="Reveal every answer").click()
    expect(page.get_by_text("More data does not cure the MLE")).to_be_visible()
    expect(page.locator(f"{CHART} .gtitle")).to_have_count(lessons)
    assert "$" not in page.locator("body").inner_text()
    assert page.locator("math[display=block]").count() >= lessons
    assert lessons < sheets(page) < 2 * lessons
    page.emulate_media(media="print")
    expect(page.get_by_text("▶ Play").first).to_be_hidden()
