"""The paper's page, as a reader finds it and uses it."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.harness import nudge, settle

pytestmark = pytest.mark.slow


def serious_faults(page):
    found = Axe().run(page).response["violations"]
    return [each["id"] for each in found if each["impact"] in ("serious", "critical")]


def test_from_the_home_page_to_a_broken_condition_and_the_next_result(visit):
    page = visit("/")
    page.get_by_role("link", name="Check the paper, result by result").click()
    link = page.get_by_role("link", name="Theorem 5.1")
    expect(link).to_be_visible()
    assert not serious_faults(page)
    link.click()
    verdict = page.locator(".mile-reading")
    expect(verdict).to_contain_text("The check passes")
    expect(page.locator(".mile-table")).to_be_in_viewport(ratio=1)

    nudge(page, "Units N")
    page.get_by_text("Make the errors skewed").click()
    expect(verdict).to_contain_text("The check fails")
    expect(page.locator("del")).to_have_text("normal errors")
    settle(page)
    assert set(page.url.split("?")[1].split("&")) == {"result=theorem-5.1", "n=5", "broken=true"}
    assert not serious_faults(page)

    nudge(page, "Size of the effects λ")
    page.get_by_role("button", name="Next").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Theorem 5.2")
    expect(verdict).to_contain_text("The check passes")
    assert page.url.endswith("/paper?result=theorem-5.2")


def test_a_view_links_to_the_results_that_it_shows(visit):
    page = visit("/iv")
    nudge(page, "Observations N")
    page.get_by_role("button", name="In the paper").click()
    page.get_by_role("link", name="Theorem 4.2").click()
    expect(page.locator(".mile-reading")).to_contain_text("The check passes")
    assert page.url.endswith("/paper?result=theorem-4.2")
