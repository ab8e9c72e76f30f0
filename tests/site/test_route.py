"""The chart route of a real server, started as a lecturer on a shared hub might."""

import gzip
import json
import os
import signal
import sys
from contextlib import closing
from http.client import HTTPConnection

import psutil
import pytest

from mile_core.site import cache
from mile_core.site.pages import request_at
from mile_core.site.workers import server_pool_sizes
from tests.browser import harness
from tests.site.test_pool import eventually

pytestmark = pytest.mark.slow
BASE = "/user/a@b/mile"
# As the installed `mile` script starts, without the current folder on the path.
COMMAND = [sys.executable, "-P", "-m", "mile_core", "--base-path", BASE, "--port"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("homework")
    (folder / "random.py").write_text("raise SystemExit('The wrong random.py was imported.')")
    (folder / "browser").write_text(f'#!/bin/sh\necho "$1" > "{folder}/opened"\n')
    (folder / "browser").chmod(0o755)
    return folder


@pytest.fixture(scope="module")
def server(folder):
    environment = {"PYTHONPATH": str(harness.ROOT), "BROWSER": str(folder / "browser")}
    with harness.serving(COMMAND, folder, **environment) as server:
        yield server


def ask(server, address, method="GET", **headers):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=120)
    connection.request(method, f"{BASE}/chart{address}", headers=headers)
    return connection


def get(server, address, method="GET"):
    with closing(ask(server, address, method)) as connection:
        response = connection.getresponse()
        return response.status, json.loads(response.read())


@pytest.mark.skipif(sys.platform == "win32", reason="Its stand-in for a browser is a shell script.")
def test_the_browser_is_opened_at_the_server(server, folder):
    opened = folder / "opened"
    assert eventually(lambda: opened.exists() and opened.read_text()) == f"{server.url}{BASE}\n"


@pytest.mark.parametrize(
    "address",
    ["", "/?t=3", "/iv?n=1000&view=sampling", "/invariance?model=iv", "/dynamic-panel?pin=t:3"],
)
def test_the_answer_is_the_chart_of_that_address(server, address):
    status, answer = get(server, address)
    chart = request_at(address).run()
    assert status == 200 and not answer["rough"]
    assert answer["figure"] == json.loads(json.dumps(chart.spec))
    assert (answer["reading"], tuple(answer["notes"])) == (chart.reading, chart.notes)


def test_an_answer_is_compressed_for_those_who_accept_it(server):
    with closing(ask(server, "/iv", **{"Accept-Encoding": "gzip"})) as connection:
        assert json.loads(gzip.decompress(connection.getresponse().read())) == get(server, "/iv")[1]


@pytest.mark.parametrize(
    ("address", "status", "text"),
    [
        ("/iv?n=many", 200, "n=many is not a whole number"),
        ("/iv?n=%ff&stage=x&colour=red", 200, "no setting called colour"),
        ("/dynamic-panel?n=1000000&t=200&view=data", 200, "too much work"),
        ("/stationary-panel?t=2", 422, "Only that ratio is identified"),
        ("/your-data", 404, "No chart lives here"),
        (f"/iv?n={'1' * 5000}", 414, "at most 4,000 characters"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_settings_are_checked_and_work_is_bounded_as_on_a_page(server, address, status, text):
    got, answer = get(server, address)
    assert got == status and bool(answer["figure"]) == (status == 200)
    assert text in " ".join([answer["reading"], *answer["notes"]])


def test_nothing_can_be_sent_to_the_route(server):
    assert get(server, "/iv", "POST")[0] == 405


def test_a_rough_answer_comes_only_on_request_and_until_the_full_one_exists(server):
    address = "/dynamic-panel?view=sampling&errors=t&n=3000"
    rough = get(server, f"{address}&stage=0")[1]
    assert rough["rough"] and rough["next"] == 1
    full = get(server, address)[1]
    assert not full["rough"] and full["figure"] != rough["figure"]
    assert get(server, f"{address}&stage=0")[1] == full


def test_past_capacity_it_says_busy_and_ctrl_c_then_leaves_nothing_running(server):
    """Last, since it stops the server."""
    room = server_pool_sizes()[1] * (1 + cache.SLOW_QUEUE)
    crowd = [ask(server, f"/tables?table=all&seed={seed}") for seed in range(room)]
    assert get(server, "/iv?seed=77")[0] == 200
    with closing(ask(server, "/tables?table=all&seed=99")) as connection:
        refused = connection.getresponse()
        assert (refused.status, refused.getheader("Retry-After")) == (503, "1")
    while crowd:  # Visitors who leave make room.
        crowd.pop().close()
    eventually(lambda: get(server, "/tables?reps=100")[0] == 200)

    if sys.platform == "win32":
        return  # There, Ctrl+C can be sent only to a whole console, the tests included.
    crowd = [ask(server, f"/tables?table=all&seed={seed}") for seed in range(2)]
    assert get(server, "/iv?seed=78")[0] == 200
    family = [psutil.Process(server.pid), *psutil.Process(server.pid).children(recursive=True)]
    for process in family:
        os.kill(process.pid, signal.SIGINT)
    assert {connection.getresponse().status for connection in crowd} == {503}
    eventually(lambda: not any(p.is_running() and p.status() != "zombie" for p in family))
