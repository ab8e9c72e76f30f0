"""An open page whose server goes silent, or comes back upgraded."""

import shutil

import psutil
from playwright.sync_api import expect

from tests.browser import harness
from tests.browser.charts import wait_for_truth
from tests.browser.harness import CHART, holding, nudge, until


def test_a_silent_server_is_noticed_under_a_held_slider_and_so_is_its_return(visit, server):
    page, process = visit("/dynamic-panel"), psutil.Process(server.pid)
    status = page.locator(".mile-status")
    with holding(page, "Persistence ρ") as drag:
        process.suspend()  # As when the lid closes: connections stay open, and nothing answers.
        try:
            drag(2)
            expect(status).to_contain_text("The one shown is out of date.")
            expect(status).to_contain_text("cannot be reached. The chart shown is out of date.")
            expect(page.locator(".mile-reading").locator("..")).to_have_css("opacity", "0.35")
        finally:
            process.resume()
        wait_for_truth(page, 0.6)
        expect(status).to_be_empty()


def test_a_slow_chart_is_waited_for_while_the_server_answers_its_pings(visit):
    page, stalled = visit("/dynamic-panel"), []
    page.route("**/chart/**", lambda route: stalled.append(route))
    nudge(page, "Persistence ρ")
    for _ in range(2):
        page.wait_for_event("response", lambda response: response.url.endswith("/ping"))
    expect(page.locator(".mile-status")).to_contain_text("Waiting for the new chart")
    (request,) = stalled
    request.continue_()
    wait_for_truth(page, 0.55)
    expect(page.locator(".mile-status")).to_be_empty()


def test_a_page_reloads_when_a_chart_comes_from_another_build(visit):
    page = visit("/dynamic-panel")
    upgraded = {"Mile-Build": "newer"}
    page.route("**/chart/**", lambda r: r.fulfill(json=r.fetch().json(), headers=upgraded), times=1)
    with page.expect_event("load"):
        nudge(page, "Persistence ρ")
    wait_for_truth(page, 0.55)


def test_after_an_upgrade_an_open_page_reloads_with_one_chart_and_its_settings(page, tmp_path):
    for name in ("mile_core", "pages", ".streamlit"):
        shutil.copytree(harness.ROOT / name, tmp_path / name)
    shutil.copy(harness.ROOT / "app.py", tmp_path)
    copy = {"folder": tmp_path, "PYTHONPATH": str(tmp_path)}
    with harness.serving(**copy) as server:
        page.goto(f"{server.url}/dynamic-panel?t=3&view=sampling")
        harness.settle(page)
        nudge(page, "Persistence ρ")
        wait_for_truth(page, 0.55)
        sliders = page.get_by_role("slider").count()
    page.wait_for_selector("[data-test-connection-state=CONNECTED]", state="detached")
    with (tmp_path / "mile_core/dashboard/page.js").open("a") as script:
        script.write("window.isUpgraded = true;\n")
    with harness.serving(port=server.port, **copy):
        page.wait_for_selector("[data-test-connection-state=CONNECTED]")
        page.get_by_role("button", name="New sample").click()
        until(page, "window.isUpgraded")
        harness.settle(page)
        wait_for_truth(page, 0.55)
        assert "t=3" in page.url
        assert (page.locator(CHART).count(), page.get_by_role("slider").count()) == (1, sliders)
