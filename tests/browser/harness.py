"""A server on loopback and a Chromium to look at it, for the tests and the benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[2]
MILE = [sys.executable, "-m", "mile_core", "--no-browser", "--port"]
CHART = ".js-plotly-plot"
_UNFINISHED = ".mile-live:is([data-state=waiting], [data-state=moving], [data-state=rough])"
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")


class Server(NamedTuple):
    url: str
    port: int
    pid: int


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def missing(message):
    """A missing browser skips its tests, unless MILE_NEEDS_BROWSERS is set, as .ci/run does."""
    stop = pytest.fail if os.environ.get("MILE_NEEDS_BROWSERS") else pytest.skip
    stop(message)


@contextmanager
def serving(command=MILE, folder=ROOT, port=None, **environment):
    """Run `command` followed by a free port. No page is asked for, so the server stays cold."""
    port = port or free_port()
    process = subprocess.Popen(
        [*command, str(port)], cwd=folder, env=os.environ | environment, stdout=subprocess.DEVNULL
    )
    try:
        for _ in range(1800):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0 or process.poll() is not None:
                    break
            time.sleep(0.1)
        assert process.poll() is None, "The server did not start."
        yield Server(f"http://127.0.0.1:{port}", port, process.pid)
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


def chromium_path():
    return os.environ.get("MILE_CHROMIUM") or next(filter(None, map(shutil.which, _BROWSERS)), None)


@contextmanager
def chromium(*more_flags):
    with sync_playwright() as playwright:
        # Without a graphics card, one is emulated for 3-D charts, but not for the whole page.
        flags = ["--enable-unsafe-swiftshader", "--disable-gpu-compositing"]
        flags += ["--disable-background-networking", "--disable-quic", *more_flags]
        yield playwright.chromium.launch(executable_path=chromium_path(), args=flags)


def settle(page, chart=True):
    """Wait until the script has finished, and its chart is drawn."""
    if chart:
        page.wait_for_selector(f"{CHART} .gtitle")
    else:
        page.wait_for_selector("h1")
    page.wait_for_selector("[data-test-script-state=notRunning]")
    page.wait_for_selector(_UNFINISHED, state="detached")


def until(page, condition, value=None):
    """Wait for a condition in JavaScript, which may use `value`.

    One that throws does not hold yet: a chart is absent for a moment while it is mounted again.
    """
    guarded = f"value => {{ try {{ return {condition}; }} catch {{ return false; }} }}"
    page.wait_for_function(guarded, arg=value)


def unfold(page, label):
    """Open an expander, all the way. A menu that is opened while it still slides closes again."""
    folder = page.locator("details", has_text=label)
    folder.locator("summary").click()
    page.wait_for_function(
        "it => it.open && !it.getAnimations().length && it.scrollHeight <= it.clientHeight + 1",
        arg=folder.element_handle(),
    )


def nudge(page, label, key="ArrowRight"):
    """Move a slider from the keyboard."""
    page.get_by_role("slider", name=label).press(key)


@contextmanager
def holding(page, label):
    """Hold a slider down with the mouse. Gives a function that drags it by so many stops."""
    slider = page.get_by_role("slider", name=label)
    slider.scroll_into_view_if_needed()
    box, start, stops = slider.bounding_box(), slider.input_value(), slider.get_attribute("max")
    thumb = 16

    def drag(by):
        along = (int(start) + by) / int(stops) * (box["width"] - thumb)
        page.mouse.move(box["x"] + thumb / 2 + along, box["y"] + box["height"] / 2)

    drag(0)
    page.mouse.down()
    yield drag
    page.mouse.up()


def tabs(page):
    return page.get_by_role("radiogroup", name="View", exact=True)
