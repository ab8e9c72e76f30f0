"""The pages on a projector, on a phone, to a screen reader, and from another machine."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.charts import wait_for_truth
from tests.browser.harness import CHART, holding, nudge

# The top and bottom of each panel's data, in the window.
PANELS = f"""[...document.querySelectorAll('{CHART} .nsewdrag')]
  .map(panel => panel.getBoundingClientRect()).map(({{ top, bottom }}) => [top, bottom])"""
OURS = ".stBidiComponent, .paper-table, .mile-qr"


@pytest.mark.parametrize(
    ("address", "share"),
    [
        ("/dynamic-panel", 1 / 2),
        ("/iv?view=likelihood", 1 / 2),
        ("/dynamic-panel?present=true", 2 / 3),
        ("/iv?present=true", 2 / 3),
        ("/lessons?lesson=many-instruments&revealed=true&present=true", 2 / 3),
    ],
)
def test_the_data_get_their_share_of_a_projector(visit, address, share):
    page = visit(address)
    for top, bottom in page.evaluate(PANELS):
        assert top > 0 and bottom - top >= share * 768 - 1
    title = page.locator(".xtitle").first.bounding_box()
    assert title["y"] + title["height"] <= 768
    expect(page.get_by_role("slider", name="ρ")).to_be_in_viewport()
    expect(page.get_by_text("▶ Play")).to_be_in_viewport(ratio=0.9)


def test_a_phone_shows_the_sliders_and_both_panels_at_once(page, visit):
    page.set_viewport_size({"width": 390, "height": 844})
    visit("/iv")
    (top, middle), (below, bottom) = page.evaluate(PANELS)
    assert top + 120 < middle < below < bottom - 120 and bottom < 844
    for label in ("Observations", "Instruments K", "strength", "Endogeneity", "Effect"):
        expect(page.get_by_role("slider", name=label)).to_be_in_viewport(ratio=1)
    with holding(page, "Effect β") as drag:
        drag(2)
        expect(page.locator(".mile-reading")).to_contain_text("true 1.2")
    page.wait_for_url("**?beta=1.2")


@pytest.mark.parametrize(
    ("address", "scheme"),
    [("/iv", "light"), ("/dynamic-panel?view=sampling&n=x", "dark"), ("/tables?reps=100", "light")],
)
def test_axe_finds_nothing_serious_in_what_we_draw(page, visit, address, scheme):
    page.emulate_media(color_scheme=scheme)
    visit(address).get_by_role("button", name="QR code").click()
    expect(page.get_by_role("img", name="QR code")).to_be_visible()
    found = Axe().run(page, OURS, {}).response
    assert {"label", "color-contrast"} <= {rule["id"] for rule in found["passes"]}
    assert not [
        (rule["id"], [node["html"] for node in rule["nodes"]])
        for rule in found["violations"]
        if rule["impact"] in ("serious", "critical")
    ]


def test_a_link_is_copied_where_the_browser_offers_no_clipboard(page, visit, server):
    page.add_init_script("delete Navigator.prototype.clipboard")  # As over plain HTTP.
    nudge(visit("/iv"), "Effect β")
    wait_for_truth(page, 1.1)
    page.get_by_role("button", name="QR code").click()
    page.get_by_test_id("stCode").hover()
    page.get_by_role("button", name="Copy to clipboard").click()
    page.evaluate("document.body.appendChild(document.createElement('textarea')).id = 'pad'")
    page.locator("#pad").press("ControlOrMeta+v")
    expect(page.locator("#pad")).to_have_value(f"{server.url}/iv?beta=1.1")
