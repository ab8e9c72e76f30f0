"""A small static site, opened from disk with no network."""

import shutil
from functools import partial

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from mile_core.cli import main
from mile_core.site import lessons
from mile_core.site.pages import request_at
from mile_core.site.static import build
from tests.browser.charts import trace
from tests.browser.harness import holding

OWN = """+++
question = "Is <b>bold</b> text?"
title = "It is"
preset = "/iv?view=likelihood&plot=quadratic&lam=0.25"
sliders = ["sigma_known", "lam"]
+++
## Predict
Well?
## Explanation
So.
## Exercise
Set $\\\\lambda = 0$.
## Solution
No chart.
"""


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    """Through the command, with two shipped lessons, a lecturer's own and little work."""
    shipped, own, folder = (tmp_path_factory.mktemp(name) for name in ("shipped", "own", "site"))
    for name in ("01-more-data.md", "03-between.md"):
        shutil.copy(lessons.SHIPPED / name, shipped)
    (own / "01a-Größe #1.md").write_text(OWN, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lessons, "SHIPPED", shipped)
        patch.setattr(build, "Limits", partial(build.Limits, work=2.5))
        assert main(["site", str(folder), "--lessons", str(own)]) == 0
    return folder


@pytest.fixture
def front(page, site):
    page.context.set_offline(True)
    page.goto((site / "index.html").as_uri())
    return page


def shows(page, address):
    """The page must say what the dashboard would, at this address."""
    expect(page.locator(".mile-reading")).to_have_text(request_at(address).run().reading)


def test_a_lesson_from_its_question_to_a_held_slider(front):
    page, lesson = front, lessons.all_lessons()[0]["more-data"]
    page.get_by_role("link", name=lesson.question).click()
    expect(page).to_have_title(lesson.question)
    expect(page.get_by_text(lesson.title)).to_be_hidden()
    page.get_by_label("It never settles.").check()
    page.get_by_role("button", name="Reveal the answer").click()
    expect(page.locator(".answer")).to_have_text(
        "You said: It never settles. The answer: It settles on 0.5."
    )
    shows(page, lesson.preset)

    slider, seen = page.get_by_role("slider", name="Periods T"), set()
    with holding(page, "Periods T") as drag:
        for stops in range(3):
            drag(stops)
            periods = slider.get_attribute("aria-valuetext")
            shows(page, f"{lesson.preset}&t={periods}")
            seen.add(tuple(trace(page, "MLE")["y"]))
    assert len(seen) == 3

    page.reload()
    shows(page, f"{lesson.preset}&t={periods}")
    page.go_back()
    expect(page.get_by_role("button", name="Reveal the answer")).to_be_visible()


def test_a_lecturers_own_lesson_has_its_controls(front):
    front.get_by_role("link", name="Is <b>bold</b> text?").click()
    front.get_by_role("button", name="Reveal the answer").click()
    front.get_by_role("radio", name="No").check()
    shows(front, "/iv?view=likelihood&plot=quadratic&lam=0.25&sigma_known=false")
    front.get_by_role("slider", name="Instrument strength").press("Home")
    expect(front.get_by_role("status")).to_contain_text("λ = 0")


def test_an_explorer_fits_a_phone(front):
    front.set_viewport_size({"width": 390, "height": 844})
    front.get_by_role("link", name="Instrumental variables").click()
    front.get_by_role("radio", name="Sampling distribution").check()
    shows(front, "/iv?view=sampling")
    assert front.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_nothing_serious(front, scheme):
    def serious():
        found = Axe().run(front).response["violations"]
        return [each["id"] for each in found if each["impact"] in ("serious", "critical")]

    front.emulate_media(color_scheme=scheme)
    assert not serious()
    front.get_by_role("link", name="Does more data").click()
    assert not serious()
    front.get_by_role("button", name="Reveal the answer").click()
    front.wait_for_selector(".mile-live[data-state=current]")
    assert not serious()
