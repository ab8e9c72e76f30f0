"""How fast a chart follows a slider in Chromium: in a drag, and after a single move.

With QUICK=1 in the environment there are fewer rounds. ONLY=PATTERN times a single move on every
view whose address matches, in place of the two default views.
"""

import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
from playwright.sync_api import Browser, Page
from plotly.offline import get_plotlyjs

from benchmarks.tools import Figure
from mile_core.registry import MODELS
from mile_core.site.pages import request_at
from tests.browser import harness
from tests.site.walks import controls_of, positions, views_of

DEFAULTS = ("dynamic-panel", "iv")
ROUNDS, MOVES = (2, 4) if os.environ.get("QUICK") else (5, 12)

# The hand moves one stop in every frame, from one end of the slider to the other.
DRAG = """async (slider, keep) => {
  const react = Plotly.react, figures = [], frame = () => new Promise(requestAnimationFrame);
  let draws = 0;
  Plotly.react = (plot, figure) => {
    draws++;
    if (keep) figures.push(JSON.stringify(figure));
    return react(plot, figure);
  };
  const send = (kind) => slider.dispatchEvent(new Event(kind)), start = performance.now();
  send("pointerdown");
  for (let stop = 0; stop <= slider.max; stop++) {
    slider.value = stop;
    send("input");
    await frame();
  }
  const rate = (1000 * draws) / (performance.now() - start);
  Plotly.react = react;
  send("pointerup");
  return { rate, figures };
}"""
PLAIN_PAGE = """([texts, stops]) => {
  document.body.innerHTML = `<input type=range max=${stops - 1}><div></div>`;
  const [slider, plot] = document.body.children;
  const figures = Array.from({ length: stops }, (_, i) => JSON.parse(texts[i % texts.length]));
  slider.oninput = () => Plotly.react(plot, figures[slider.value]);
  return Plotly.react(plot, JSON.parse(texts.at(-1))).then(() => null);
}"""
# The clock starts when the move is sent, which leaves out Streamlit's pause before sending.
STOPWATCH = """
for (const [owner, name] of [[WebSocket.prototype, "send"], [window, "fetch"]]) {
  const send = owner[name];
  owner[name] = function (...given) {
    window.sentAt ??= performance.now();
    return send.apply(this, given);
  };
}
window.startWatching = () => {
  const shown = () => [...document.querySelectorAll(".js-plotly-plot")].filter(c => c._fullData);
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


def drag(page: Page, label: str | None = None, *, keep: bool = False) -> dict:
    return page.get_by_role("slider", name=label).evaluate(DRAG, keep)


def drags(browser: Browser, url: str, path: str) -> Iterator[Figure]:
    """Against a plain page with the route's figures, and then with the lighter ones that ours makes
    of them, which leave plotly's own Play button and scrubber out.
    """
    rho = controls_of(path)["rho"]
    rates = []
    with opened(browser, f"{url}/{path}") as ours, browser.new_page() as plain:
        lighter = drag(ours, rho.label, keep=True)["figures"]
        size = {side: json.loads(lighter[0])["layout"][side] for side in ("width", "height")}
        specs = [request_at(f"/{path}?rho={text}").run().spec for text in positions(rho)]
        ready = [json.dumps({"data": s["data"], "layout": s["layout"] | size}) for s in specs]
        plain.set_viewport_size(ours.viewport_size)
        plain.add_script_tag(content=get_plotlyjs())

        def drag_ours(settings: str) -> float:
            # As after Back. A setting that the view ignores keeps the browser's own cache out.
            ours.evaluate(f"history.pushState({{}}, '', '?{settings}')")
            ours.evaluate("dispatchEvent(new PopStateEvent('popstate'))")
            ours.wait_for_timeout(500)
            rest(ours)
            return drag(ours, rho.label)["rate"]

        def drag_plain(figures: list[str]) -> float:
            plain.evaluate(PLAIN_PAGE, [figures, len(ready)])
            return drag(plain)["rate"]

        for seed in range(1, ROUNDS + 1):
            new = drag_ours(f"seed={seed}")
            for text in positions(rho):
                ours.request.get(f"{url}/chart/{path}?seed={seed}&rho={text}")
            cached = drag_ours(f"seed={seed}&plot=contour")
            rest(ours)
            rates.append((new, cached, drag_plain(ready), drag_plain(lighter)))
    new, cached, baseline, light = np.median(rates, axis=0)
    for label, rate, other, least in (
        (f"/{path}: redraws in a drag ÷ plain page", new, baseline, 0.5),
        ("  at cached positions", cached, baseline, 0.5),
        ("  cached, against the lighter figures", cached, light, -np.inf),
    ):
        yield Figure(label, rate / other, f"{rate:.1f} a second against {other:.1f}", least)


def timed_move(page: Page, label: str, key: str) -> float:
    """Milliseconds to the first new chart, which on a slow view is a rough one."""
    page.evaluate("startWatching()")
    harness.nudge(page, label, key)
    elapsed = page.evaluate("window.redrawn")
    rest(page)
    return elapsed


def single_moves(browser: Browser, urls: tuple[str, str], address: str, folder: Path) -> Figure:
    """Every position is new to the server. The pages take turns, so a busy moment slows both."""
    known = controls_of(address[1:].partition("?")[0])
    slider = known.get("rho") or known["beta"]
    stops, is_default = positions(slider), address.endswith("?")
    start, moves = stops.index(slider.text(slider.default)), MOVES if is_default else 3
    folder.mkdir()
    for move in range(moves + 1):
        request = request_at(f"{address}&seed=99&{slider.name}={stops[start - move]}")
        (folder / f"{move:02}").write_text(json.dumps([*request.previews, request][0].run().spec))
    with (
        opened(browser, f"{urls[0]}{address}&seed=99") as ours,
        opened(browser, f"{urls[1]}?figures={folder.name}") as bare,
    ):
        times = [
            (
                timed_move(ours, slider.label, "ArrowLeft"),
                timed_move(bare, "Position", "ArrowRight"),
            )
            for _ in range(moves)
        ]
    median, baseline = np.median(times, axis=0)
    label, limit = (
        f"{address.rstrip('?')}: one move ÷ bare page",
        {"at_most": 1} if is_default else {},
    )
    return Figure(label, median / baseline, f"{median:,.0f} ms against {baseline:,.0f}", **limit)


def measure() -> Iterator[Figure]:
    addresses = [f"/{path}?" for path in DEFAULTS]
    if only := os.environ.get("ONLY"):
        views = [f"/{path}?{urlencode(v, safe=',')}" for path in MODELS for v in views_of(path)]
        addresses = [address for address in views if re.search(only, address)]
    bare_page = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        str(Path(__file__).with_name("bare_page.py")),
    ]
    bare_page += ["--server.headless=true", "--server.port"]
    with (
        tempfile.TemporaryDirectory() as figures,
        harness.serving() as ours,
        harness.chromium() as browser,
    ):
        for path in () if only else DEFAULTS:
            yield from drags(browser, ours.url, path)
        with harness.serving(bare_page, FIGURES=figures) as bare:
            for index, address in enumerate(addresses):
                yield single_moves(
                    browser, (ours.url, bare.url), address, Path(figures, str(index))
                )
