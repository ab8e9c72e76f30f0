"""A whole class in Chromium: a lecturer and three phones, one of them behind a proxy.

With MILE_SCREENSHOTS set to a folder, each step is saved there, light and dark.
"""

import csv
import os
import re
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from mile_core.site.lessons import all_lessons
from tests.browser import harness
from tests.browser.conftest import PATIENCE_MS
from tests.browser.harness import CHART, holding, nudge, settle, until
from tests.site.test_pool import eventually

BASE, PREFIX = "/mile", "/user/me/proxy"
LESSONS = all_lessons()[0]
PROJECTOR, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
DOTS = "document.querySelector('.mile-samples .js-plotly-plot').data.find(t => t.name == 'MILE').x"


class BufferingProxy(BaseHTTPRequestHandler):
    """Swaps its prefix for the server's base path, and passes on only whole answers."""

    def forward(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        port, base = self.server.target
        with closing(HTTPConnection("127.0.0.1", port)) as connection, suppress(OSError):
            path = base + self.path.removeprefix(PREFIX)
            connection.request(self.command, path, body, dict(self.headers))
            response = connection.getresponse()
            content = response.read()
            self.send_response_only(response.status)
            for header in response.getheaders():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = forward


@contextmanager
def proxying(port, base):
    with ThreadingHTTPServer(("127.0.0.1", 0), BufferingProxy) as proxy:
        proxy.target = port, base
        proxy.url = f"http://127.0.0.1:{proxy.server_port}{PREFIX}"
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


@pytest.fixture
def device(browser):
    """Makes a page in a browser of its own. A script error on any of them fails the test."""
    faults = []
    with ExitStack() as stack:

        def make(viewport):
            context = stack.enter_context(browser.new_context(viewport=viewport))
            context.set_default_timeout(PATIENCE_MS)
            context.on("weberror", lambda error: faults.append(str(error.error)))
            return context.new_page()

        yield make
    assert not faults


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def says(page, text):
    expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()


def vote(phone, lesson, choice):
    phone.get_by_role("radio", name=lesson.choices[choice]).check()
    says(phone, "Your vote is in")


def set_locked(phone, locked):
    """Headless Chromium never hides a page, so this tells the page what a phone would."""
    phone.evaluate(
        """value => {
            Object.defineProperty(document, "hidden", { value, configurable: true });
            document.dispatchEvent(new Event("visibilitychange"));
        }""",
        locked,
    )


def bars(lecturer):
    return lecturer.locator(".mile-votes tbody td")


def look(step, *pages, axe=False):
    """Nothing runs off a screen's side, and axe-core finds nothing serious in what a class adds."""
    for page in pages:
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        is_phone = page.viewport_size == PHONE
        if axe:
            found = Axe().run(page, "body" if is_phone else ".mile-class", {}).response
            serious = [r for r in found["violations"] if r["impact"] in ("serious", "critical")]
            assert found["passes"] and not serious
        for scheme in ("dark", "light") if os.environ.get("MILE_SCREENSHOTS") else ():
            page.emulate_media(color_scheme=scheme)
            page.wait_for_timeout(700)
            name = f"{step}-{'phone' if is_phone else 'projector'}-{scheme}.png"
            page.screenshot(path=Path(os.environ["MILE_SCREENSHOTS"], name))


def test_a_whole_class(device, server):
    command = [*harness.MILE[:-1], "--base-path", BASE, "--port"]
    with harness.serving(command) as own, proxying(own.port, BASE) as proxy:
        lecturer, phones = device(PROJECTOR), [device(PHONE) for _ in range(3)]
        lecturer.goto(f"{own.url}{BASE}/lessons?lesson=nickell&present=true")
        code = join(lecturer, phones, own, proxy)
        vote_twice(lecturer, phones, LESSONS["nickell"])
        reveal(lecturer, phones, LESSONS["nickell"])
        draw_samples(lecturer, phones)
        move_on(lecturer, phones, LESSONS["between"])

        with lecturer.expect_download() as started:
            press(lecturer, "Tallies (CSV)")
        assert started.value.suggested_filename == f"mile-class-{code}.csv"
        with started.value.path().open(encoding="utf-8-sig") as file:
            rows = [
                (r["lesson"], r["round"], r["correct"], r["votes"]) for r in csv.DictReader(file)
            ]
        assert [" ".join(row) for row in rows] == [
            *("nickell 1 no 2", "nickell 1 no 0", "nickell 1 yes 1"),
            *("nickell 2 no 0", "nickell 2 no 1", "nickell 2 yes 2"),
            *("between 1 no 0", "between 1 yes 1", "between 1 no 0"),
        ]

        proxy.target = server.port, ""  # To its phone, a server that was started afresh.
        says(phones[2], "This class has ended")
        press(lecturer, "End")
        look("9-ending", lecturer, axe=True)
        press(lecturer, "End the class")
        says(phones[0], "This class has ended")
        expect(lecturer.get_by_role("radiogroup", name="Your prediction")).to_be_visible()
        look("9-ended", lecturer, phones[0])
        phones[0].reload()
        says(phones[0], "This class has ended")
        look("9-reloaded", phones[0], axe=True)


def join(lecturer, phones, server, proxy):
    press(lecturer, "Start a class")
    expect(lecturer.get_by_role("img", name="QR code")).to_be_in_viewport(ratio=1)
    link = lecturer.locator(".mile-link").text_content()
    assert re.fullmatch(rf"127.0.0.1:{server.port}{BASE}/class/[A-Z]{{5}}", link)
    code, paths = link[-5:], []
    phones[0].on("request", lambda request: paths.append(urlsplit(request.url).path))
    phones[0].goto(f"http://{link}")
    phones[1].goto(f"{server.url}{BASE}/class")
    phones[1].get_by_label("The code on the projector").fill(code.lower())
    phones[1].keyboard.press("Enter")
    phones[2].goto(f"{proxy.url}/class/{code}/")
    says(lecturer.get_by_role("dialog"), "3 have joined")
    until(phones[0], "Plotly")  # While they think.
    assert len(set(paths)) == 3  # The page, the news and plotly: no chart yet.
    look("1-join", lecturer, phones[0], axe=True)
    press(lecturer, "Go to the lesson")
    return code


def vote_twice(lecturer, phones, lesson):
    first, second, third = phones
    says(lecturer, "0 of 3 have voted")
    vote(first, lesson, 1)
    vote(first, lesson, 0)
    for key in ("Tab", "ArrowDown", "ArrowDown"):  # The focus starts on the heading.
        second.keyboard.press(key)
    expect(second.get_by_role("radio", name=lesson.choices[2])).to_be_checked()
    says(lecturer, "2 of 3 have voted")

    third.context.set_offline(True)
    third.get_by_role("radio", name=lesson.choices[0]).check()
    says(third, "No connection")
    look("2-voting", lecturer, first)
    look("2-offline", third)
    address = third.url
    third.goto("about:blank")
    third.context.set_offline(False)
    third.goto(address)
    says(third, "Your vote is in")
    first.reload()
    expect(first.get_by_role("radio", name=lesson.choices[0])).to_be_checked()
    lecturer.reload()
    says(lecturer, "3 of 3 have voted")
    expect(bars(lecturer)).to_have_count(0)

    press(lecturer, "Close the vote")
    says(first, "The vote is closed. Yours was counted.")
    press(lecturer, "Show the votes")
    expect(bars(lecturer)).to_have_text(["67% (2)", "0% (0)", "33% (1)"])
    look("3-bars", lecturer, first)

    press(lecturer, "Ask again")
    expect(bars(lecturer)).to_have_count(0)
    for phone, choice in zip(phones, [2, 2, 1], strict=True):
        says(phone, "Round 2. Vote again.")
        vote(phone, lesson, choice)
    press(lecturer, "Show the votes")
    both = ["67% (2)", "0% (0)", "0% (0)", "33% (1)", "33% (1)", "67% (2)"]
    expect(bars(lecturer)).to_have_text(both)
    expect(lecturer.get_by_role("button", name="Reveal the answer")).to_be_in_viewport(ratio=1)
    look("4-rounds", lecturer, first, axe=True)

    peek = lecturer.context.new_page()
    peek.goto(f"{lecturer.url}&revealed=true")
    says(peek, "This tab does not steer your class")
    settle(peek)
    peek.close()
    assert all(lesson.title not in phone.content() for phone in phones)


def reveal(lecturer, phones, lesson):
    first, _, third = phones
    third.context.set_offline(True)
    press(lecturer, "Reveal the answer")
    says(first, "You were right")
    expect(first.locator(".gtitle")).to_contain_text("T = 5")
    expect(first.get_by_role("heading", name=lesson.title)).to_be_focused()
    third.context.set_offline(False)
    says(third, f"You said: {lesson.choices[1]}")
    expect(third.locator(CHART)).to_be_visible()
    settle(lecturer)
    look("5-reveal", lecturer, first, axe=True)
    nudge(first, "Periods T")
    expect(first.locator(".gtitle")).to_contain_text("T = 6")
    press(lecturer, "Votes")
    expect(lecturer.locator(".mile-right")).to_contain_text(lesson.choices[lesson.answer])
    look("5-votes", lecturer)


def draw_samples(lecturer, phones):
    def own_estimates():
        texts = [phone.locator("#estimates b").first.inner_text() for phone in phones]
        return [float(text.replace("−", "-")) for text in texts]

    press(lecturer, "Our samples")
    says(lecturer, "Press “Draw my sample” on your phone")
    look("6-no-samples", lecturer)
    for number, phone in enumerate(phones, 1):
        press(phone, "Draw my sample")
        says(phone, f"Your sample, number {number}")
    until(lecturer, f"{DOTS}.length == 3")
    assert lecturer.evaluate(DOTS) == pytest.approx(own_estimates(), abs=1e-3)
    held = sum("holds" in phone.locator("#estimates li").first.inner_text() for phone in phones)
    says(lecturer, f"MILE: {held} of 3")
    expect(lecturer.locator(".mile-samples .xtitle")).to_be_in_viewport(ratio=1)
    look("6-samples", lecturer, phones[0], axe=True)

    with holding(lecturer, "Persistence ρ") as drag:
        drag(-10)
        for page in (lecturer, *phones):
            says(page, "The truth is ρ = 0. The class's settings")
    assert lecturer.evaluate(DOTS) == pytest.approx(own_estimates(), abs=1e-3)
    assert own_estimates() == pytest.approx([0, 0, 0], abs=0.25)  # Ten standard errors.
    look("7-moved", lecturer, phones[0])


def move_on(lecturer, phones, lesson):
    set_locked(phones[0], True)
    lecturer.get_by_test_id("stSidebar").get_by_text(lesson.question).click()
    says(phones[1], lesson.question)
    set_locked(phones[0], False)
    for phone in phones:
        expect(phone.get_by_role("heading", name=lesson.question)).to_be_focused()
        expect(phone.get_by_role("radio", checked=True)).to_have_count(0)
    phones[1].get_by_role("radio").nth(1).check()
    says(lecturer, "1 of 3 has voted")
    look("8-next", lecturer, phones[0])


def test_a_slow_lessons_reveal_opens_on_the_full_chart(page, visit, server):
    def is_ready():
        # A rough chart's request does not start the full one.
        return not page.request.get(f"{server.url}/chart{address}&stage=0").json()["rough"]

    address = f"{LESSONS['non-normal'].preset}&seed=24"
    assert not is_ready()
    visit("/lessons?lesson=non-normal&seed=24", chart=False)
    eventually(is_ready)
    with page.expect_response("**/chart/**") as first:
        press(page, "Reveal the answer")
    assert not first.value.json()["rough"]


def test_presenter_mode_keeps_a_notice_and_the_chart_on_the_screen(visit):
    page = visit("/dynamic-panel?n=1000000&t=200&view=data&present=true")
    expect(page.get_by_text("too much work")).to_be_in_viewport(ratio=1)
    expect(page.locator(".xtitle").first).to_be_in_viewport(ratio=1)
