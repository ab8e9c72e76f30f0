"""One test for each private part of Streamlit's front end, and of plotly's, that the pages use.

A failure here means that an upgrade has moved or changed that part.
"""

import re

import pytest
from playwright.sync_api import expect

from tests.browser import harness
from tests.browser.harness import CHART, nudge, until

SOURCES = [
    path.read_text(encoding="utf-8")
    for path in (harness.ROOT / "mile_core").rglob("*")
    if path.suffix in (".css", ".js")
]
# Streamlit documents only its classes for keys, which begin with st-key-.
PRIVATE = r'\[data-(?:testid|stale|collapsed)=[^\]]+\]|\.st[A-Z]\w+|\[role="radio(?:group)?"\]'
SELECTORS = sorted({each for text in SOURCES for each in re.findall(PRIVATE, text)})
# Notes every selector that matches at any moment, since some do only during a run.
WATCH = """selectors => {
  window.matched = new Set();
  const look = () => selectors.forEach(each => document.querySelector(each) && matched.add(each));
  new MutationObserver(look).observe(document, {subtree: true, childList: true, attributes: true});
}"""


@pytest.fixture(scope="module")
def matched(context, server):
    with context.new_page() as page:
        page.add_init_script(f"({WATCH})({SELECTORS})")
        page.goto(f"{server.url}/dynamic-panel")
        harness.settle(page)
        page.get_by_role("button", name="Take it away").click()
        expect(page.get_by_role("button", name="Numbers (CSV)")).to_be_visible()
        page.keyboard.press("Escape")
        page.get_by_role("link", name="Your data").click()
        expect(page.get_by_text("Until you upload a file")).to_be_visible()
        page.get_by_role("link", name="Home").click()
        expect(page.get_by_role("slider", name="Measurements")).to_be_visible()
        page.go_back()
        page.set_viewport_size({"width": 390, "height": 800})
        harness.settle(page)
        return page.evaluate("[...matched]")


@pytest.mark.slow
def test_each_of_streamlits_selectors_still_matches(matched):
    assert len(SELECTORS) > 10
    assert [each for each in SELECTORS if each not in matched] == []


def test_streamlit_runs_the_script_on_popstate_and_writes_the_address_through_history(visit):
    page = visit("/iv")
    page.evaluate("History.prototype.pushState.call(history, {}, '', '?k=20&n=many')")
    page.evaluate("""for (const name of ["pushState", "replaceState"]) {
      history[name] = (state, title, url) => { window.written = url; };
    }
    dispatchEvent(new PopStateEvent("popstate"))""")
    until(page, "written === '/iv?k=20'")


def test_streamlit_tells_a_host_its_address_with_set_query_param_and_so_does_a_slider(page, server):
    host = """<script>onmessage = ({ data }) => {
      if (data.stCommVersion === 1 && data.type === "SET_QUERY_PARAM") {
        history.replaceState(null, "", `/host${data.queryParams}`);
      }
    }</script><iframe src="/iv?k=20&n=many" width=1300 height=700></iframe>"""
    page.route("**/host", lambda route: route.fulfill(body=host, content_type="text/html"))
    page.goto(f"{server.url}/host")
    page.wait_for_url("**/host?k=20")  # Streamlit's own message.
    app = page.frames[1]
    harness.settle(app)
    nudge(app, "Observations N")
    page.wait_for_url("**/host?k=20&n=700")
    harness.tabs(app).get_by_role("radio", name="Sampling").click()
    page.wait_for_url("**/host?n=700&k=20&view=sampling")


def test_plotlys_full_layout_size_is_the_area_inside_the_margins(visit):
    page = visit("/iv")
    area = page.evaluate(f"document.querySelector('{CHART}')._fullLayout._size")
    box = page.locator(CHART).bounding_box()
    assert area["t"] + area["h"] + area["b"] == pytest.approx(box["height"], abs=1)
    assert area["l"] > 0 and area["r"] > 0
