"""From a slider move to the redrawn chart in Chromium, against a bare page with the same figures.

Every position is new to the server. The clock runs in the browser, from the message that reports
the move to the laying out of the frame that shows the new chart. It leaves out the pause before
that message, which both pages share and which would flatter the ratio.
"""

import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

import numpy as np
from playwright.sync_api import Browser, Page

from benchmarks.tools import Figure
from mile_core.registry import MODELS
from tests.browser import harness
from tests.site.walks import views_of

TARGETS = {"/dynamic-panel?view=convergence&along=n", "/iv?view=convergence&along=siv,mwiv"}
MOVES, MOVES_FOR_TARGETS, ROUNDS = 3, 10, 3
LEFT, RIGHT = "ArrowLeft", "ArrowRight"
# Each page's slider, and the direction in which it has room.
SLIDERS = {
    "/dynamic-panel": ("Persistence ρ", LEFT),
    "/iv": ("Endogeneity ρ", LEFT),
    "/stationary-panel": ("Error autocorrelation ρ", LEFT),
    "/transformation": ("First slope β₁", RIGHT),
    "/": ("Measurements", RIGHT),
    "/invariance": ("Size of the move", LEFT),
    "/lessons": ("Periods T", RIGHT),
    "/tables": ("Persistence ρ", LEFT),
}
OTHER_VIEWS = [
    "/",
    *(f"/invariance?model={path}" for path in MODELS),
    "/lessons?revealed=true",
    "/tables?view=bound",
]
# Views with no slider, and the control that is used instead.
CLICKS = {"/tables?view=tables": "New samples", "/your-data": None}

STOPWATCH = """
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (message) {
  window.sentAt ??= performance.now();
  return send.call(this, message);
};
window.shown = () => [...document.querySelectorAll(".js-plotly-plot")].filter(c => c._fullData);
window.startWatching = () => {
  const fingerprint = (chart) => JSON.stringify(chart.data.map(t => [t.x, t.y, t.z?.[5]]));
  const known = new Set(shown().map(chart => chart.data)), old = shown().map(fingerprint);
  const isNew = (chart) => !known.has(chart.data) && !old.includes(fingerprint(chart));
  window.sentAt = null;
  window.redrawn = new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error("The chart did not change.")), 30000);
    const look = () => shown().some(isNew)
      ? (document.body.getBoundingClientRect(), resolve(performance.now() - window.sentAt))
      : requestAnimationFrame(look);
    look();
  });
};
"""
FIGURE = """() => {
  const chart = shown()[0], frames = chart._transitionData._frames;
  const { template, width, ...layout } = chart.layout;
  return { data: chart.data, layout, frames };
}"""


def opened(browser: Browser, url: str) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(120_000)
    page.add_init_script(STOPWATCH)
    page.goto(url)
    rest(page)
    return page


def rest(page: Page) -> None:
    harness.settle(page)
    page.wait_for_timeout(300)


def timed_move(page: Page, address: str | None) -> float:
    """Milliseconds to the first new chart, which on a slow view is its preview."""
    page.evaluate("startWatching()")
    if address is None:
        harness.nudge(page, "Position")
    elif address == "/your-data":
        page.get_by_text("Time effects", exact=True).click()
    elif address in CLICKS:
        page.get_by_role("button", name=CLICKS[address]).click()
    else:
        harness.nudge(page, *SLIDERS[address.partition("?")[0]])
    elapsed = page.evaluate("window.redrawn")
    rest(page)
    return elapsed


class Servers(NamedTuple):
    ours: str
    rehearsal: str  # A second copy of ours draws the bare page's figures, so ours caches none.
    bare: str


def save_figures(browser: Browser, url: str, address: str, moves: int, folder: Path) -> None:
    folder.mkdir()
    with opened(browser, url) as page:
        for position in range(moves + 1):
            if position:
                timed_move(page, address)
            (folder / f"{position:02}").write_text(json.dumps(page.evaluate(FIGURE)))


def compare(browser: Browser, servers: Servers, stem: Path, address: str) -> Figure:
    """The two pages take turns, move by move, so that a busy moment slows both."""
    paths, moves, limit = [address], MOVES, {}
    if address in TARGETS:
        paths = [f"{address}&seed={seed}" for seed in range(1, ROUNDS + 1)]
        moves, limit = MOVES_FOR_TARGETS, {"at_most": 1.5}
    times = []
    for index, path in enumerate(paths):
        folder = stem.with_suffix(f".{index}")
        save_figures(browser, servers.rehearsal + path, address, moves, folder)
        with (
            opened(browser, servers.ours + path) as ours,
            opened(browser, f"{servers.bare}?figures={folder.name}") as bare,
        ):
            times += [(timed_move(ours, address), timed_move(bare, None)) for _ in range(moves)]
    median, baseline = np.median(times, axis=0)
    return Figure(address, median / baseline, f"{median:,.0f} ms against {baseline:,.0f}", **limit)


def measure() -> Iterator[Figure]:
    """The environment variable ONLY keeps the addresses that match it."""
    views = [f"/{path}?{urlencode(v, safe=',')}" for path in MODELS for v in views_of(path)]
    addresses = [
        a for a in (*views, *OTHER_VIEWS, *CLICKS) if re.search(os.environ.get("ONLY", ""), a)
    ]
    bare_page = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        str(Path(__file__).with_name("bare_page.py")),
    ]
    with (
        tempfile.TemporaryDirectory() as figures,
        harness.serving() as ours,
        harness.serving() as rehearsal,
        harness.serving(
            [*bare_page, "--server.headless=true", "--server.port"], FIGURES=figures
        ) as bare,
        harness.chromium() as browser,
    ):
        servers = Servers(ours.url, rehearsal.url, bare.url)
        for index, address in enumerate(addresses):
            yield compare(browser, servers, Path(figures) / str(index), address)
