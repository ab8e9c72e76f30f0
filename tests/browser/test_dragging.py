"""Sliders that are held, and all that must agree with them afterwards."""

import re

import pytest
from playwright.sync_api import expect

from mile_core.site.pages import request_at
from tests.browser.charts import TRACE, trace, wait_for_truth
from tests.browser.harness import CHART, holding, nudge, settle, tabs, until
from tests.charts import drawn

RANGES = (
    f"['xaxis', 'yaxis'].map(name => document.querySelector('{CHART}')._fullLayout[name].range)"
)


def shows(page, address):
    settle(page)
    return trace(page, "MILE")["y"] == drawn(request_at(address).run(), "MILE")[1].tolist()


def slider(page, label):
    return page.get_by_role("slider", name=label)


def test_the_chart_its_reading_and_its_table_follow_a_held_slider_within_still_axes(visit):
    page = visit("/dynamic-panel?view=sampling&n=50")
    ranges, table = page.evaluate(RANGES), page.get_by_role("table").inner_text()
    with holding(page, "Persistence ρ") as drag:
        for by, rho in ((1, 0.55), (2, 0.6), (-2, 0.4)):
            drag(by)
            wait_for_truth(page, rho)
            expect(page.locator(".mile-reading")).to_contain_text(f"ρ = {rho}")
            assert page.evaluate(RANGES) == ranges
        assert page.get_by_role("table").inner_text() != table
        assert "rho" not in page.url
    page.wait_for_url("**&rho=0.4")
    until(page, f"String({RANGES}) !== String(value)", ranges)
    assert shows(page, "/dynamic-panel?view=sampling&n=50&rho=0.4")


def test_an_axis_gives_way_before_the_curves_are_lost(visit):
    page = visit("/dynamic-panel")
    with holding(page, "Persistence ρ") as drag:
        drag(-30)
        wait_for_truth(page, -1)
        low, high = page.evaluate(RANGES)[1]
        assert low < -1 and high > 0.5


def test_a_finger_and_a_held_key_drag_too(visit):
    page = visit("/")
    box, touch = slider(page, "Measurements").bounding_box(), page.context.new_cdp_session(page)
    touch.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    for kind, share in (("touchStart", 0.02), ("touchMove", 0.3), ("touchMove", 0.5)):
        at = {"x": box["x"] + share * box["width"], "y": box["y"] + box["height"] / 2}
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [at]})
    expect(page.locator(".gtitle")).to_contain_text("T = 6")
    assert "t=" not in page.url
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_url("**?t=6")

    slider(page, "Measurements").focus()
    for _ in range(3):
        page.keyboard.down("ArrowRight")
    expect(page.locator(".gtitle")).to_contain_text("T = 9")
    page.keyboard.up("ArrowRight")
    page.wait_for_url("**?t=9")


def test_the_latest_position_wins_and_those_between_are_never_asked_for(visit):
    page, stalled = visit("/dynamic-panel"), []
    page.route("**/chart/**", lambda route: stalled.append(route))
    with holding(page, "Persistence ρ") as drag:
        for by in range(1, 9):
            drag(by)
        expect(slider(page, "Persistence ρ")).to_have_attribute("aria-valuetext", "0.9")
        assert 1 <= len(stalled) <= 4
        with page.expect_request(re.compile(r"rho=0\.9&")):
            stalled[-1].continue_()
        page.unroute_all()  # Lets the older requests through too, late.
        wait_for_truth(page, 0.9)
    assert shows(page, "/dynamic-panel?rho=0.9")


def test_a_move_runs_no_script_yet_other_controls_exports_back_and_reload_agree(page, visit):
    sent = []
    page.on("websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(frame)))
    visit("/iv?k=20")
    sent.clear()
    for by in (-2, -4):
        with holding(page, "Endogeneity ρ") as drag:
            drag(by)
    nudge(page, "Observations N")
    assert shows(page, "/iv?k=20&rho=0.5&n=700")
    expect(page.locator(".mile-readout:visible")).to_contain_text("Nλ = 140")
    assert not sent

    tabs(page).get_by_role("radio", name="Sampling").click()
    page.wait_for_url("**/iv?n=700&k=20&rho=0.5&view=sampling")
    nudge(page, "Effect β")
    page.get_by_role("button", name="Take it away").click()
    expect(page.get_by_text("Design(n=700, k=20")).to_contain_text("beta=1.1")
    page.keyboard.press("Escape")

    for query in ("n=700&rho=0.5&view=sampling", "n=700&rho=0.5", "rho=0.5", "rho=0.7", ""):
        page.go_back()
        expected = drawn(request_at(f"/iv?k=20&{query}").run(), "MILE")[1].tolist()
        until(page, f"String(({TRACE})('MILE').y) === String(value)", expected)
    expect(slider(page, "Endogeneity ρ")).to_have_attribute("aria-valuetext", "0.8")
    page.go_forward()
    expect(slider(page, "Endogeneity ρ")).to_have_attribute("aria-valuetext", "0.7")
    page.reload()
    assert shows(page, "/iv?k=20&rho=0.7")


def test_a_late_run_of_the_script_does_not_undo_back(visit):
    page = visit("/iv?k=20")
    nudge(page, "Observations N")
    page.wait_for_url(re.compile("n=700"))
    page.go_back()
    page.evaluate("history.pushState({}, '', '?n=700&k=20')")  # As Streamlit does for that run.
    assert page.evaluate("location.search") == "?k=20"
    nudge(page, "Effect β")
    page.wait_for_url(re.compile("beta=1.1"))


def test_a_menu_follows_the_slider_that_decides_it(visit):
    page = visit("/stationary-panel?k=2&parameter=beta_2&view=sampling&reps=100")
    nudge(page, "Regressors", "ArrowLeft")
    expect(page.get_by_role("radio", name="β₂")).to_have_count(0)
    expect(page).not_to_have_url(re.compile("parameter"))
    expect(page.get_by_text("could not be used")).to_have_count(0)


def test_a_setting_without_a_chart_says_why_and_the_next_has_one_again(visit):
    page = visit("/stationary-panel?t=3&view=data")
    nudge(page, "Periods T", "ArrowLeft")
    expect(page.locator(".mile-status")).to_contain_text("Only that ratio is identified")
    expect(page.locator(CHART)).to_be_hidden()
    nudge(page, "Periods T")
    expect(page.locator(CHART)).to_be_visible()


def test_a_slow_view_is_rough_first_and_says_so(page, server):
    finals = []
    page.route(re.compile(r"/chart/.*stage=[1-9]"), lambda route: finals.append(route))
    page.goto(f"{server.url}/dynamic-panel?view=sampling&errors=t&n=3000&seed=8")
    expect(page.locator(".mile-status")).to_contain_text("A rough chart")
    expect(page.locator(".gtitle")).not_to_contain_text("1,000 samples")
    with page.expect_event("requestfailed"):  # The outdated work is called off.
        nudge(page, "Persistence ρ")
    wait_for_truth(page, 0.55)
    expect(page.locator(".mile-status")).to_contain_text("A rough chart")
    page.unroute_all()
    nudge(page, "Persistence ρ")
    expect(page.locator(".gtitle")).to_contain_text("1,000 samples")
    expect(page.locator(".mile-status")).to_be_empty()


@pytest.mark.parametrize("wait", [1, 600])
def test_a_busy_server_leaves_the_old_chart_marked_until_a_retry(visit, wait):
    page = visit("/dynamic-panel")
    busy = {"status": 503, "headers": {"Retry-After": str(wait)}}
    page.route("**/chart/**", lambda r: r.fulfill(json={"reading": "The server is busy."}, **busy))
    nudge(page, "Persistence ρ")
    expect(page.locator(".mile-status")).to_contain_text("busy. The chart shown is out of date.")
    wait_for_truth(page, 0.5)
    page.unroute_all()
    if wait > 1:
        page.get_by_role("button", name="Try again").click()
    wait_for_truth(page, 0.55)
    expect(page.locator(".mile-status")).to_be_empty()


def test_a_pin_stays_while_the_sliders_move_and_travels_with_the_link(visit, download):
    page = visit("/dynamic-panel")
    nudge(page, "Persistence ρ")
    wait_for_truth(page, 0.55)
    pinned = trace(page, "MILE")["y"]
    page.get_by_role("button", name="Pin").click()
    expect(page.get_by_role("button", name="Unpin")).to_be_visible()
    nudge(page, "Persistence ρ", "Home")
    wait_for_truth(page, -1)
    page.reload()
    settle(page)
    assert trace(page, "MILE, pinned")["y"] == pinned != trace(page, "MILE")["y"]
    expect(page.get_by_text("pinned at Persistence ρ = 0.55.")).to_be_visible()
    page.get_by_role("button", name="Take it away").click()
    assert ",pinned" in download("Numbers (CSV)").read_text(encoding="utf-8")
    assert "Pinned" in download("Figure (SVG)").read_text(encoding="utf-8")
