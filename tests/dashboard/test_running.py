"""A real server that runs out of files, is interrupted, or is killed."""

import signal
import socket
import struct
import subprocess
import sys
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection

import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from mile_core.dashboard import assets
from tests.browser import harness
from tests.site.test_pool import eventually

pytestmark = pytest.mark.slow
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Needs ulimit and signals.")


def get(server, address):
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=120)) as connection:
        connection.request("GET", address, headers={"Accept": "text/html"})
        response = connection.getresponse()
        return response.status, response.read().decode()


def admit(server, visitors, most):
    """Open sessions until one is refused. Returns how many were not."""
    url = f"ws://127.0.0.1:{server.port}/_stcore/stream"
    for count in range(most):
        try:
            visitors.enter_context(connect(url, proxy=None, open_timeout=120))
        except InvalidStatus:
            return count
    return most


def under(limit):
    return ["sh", "-c", f'ulimit {limit} && exec "$@"', "sh", *harness.MILE]


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@posix_only
def test_a_macs_limit_holds_a_hundred_and_ctrl_c_waits_for_no_stalled_download(capfd):
    with harness.serving(under("-Sn 256")) as server, ExitStack() as visitors:
        assert admit(server, visitors, 100) == 100
        visitors.close()

        with socket.socket() as stalled:
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            stalled.connect(("127.0.0.1", server.port))
            request = f"GET /{assets.scripts()['plotly'].path} HTTP/1.1\r\nHost: here\r\n\r\n"
            stalled.sendall(3 * request.encode())  # More than the system's buffers hold.
            assert stalled.recv(12) == b"HTTP/1.1 200"
            process = psutil.Process(server.pid)
            family = [process, *process.children(recursive=True)]
            process.send_signal(signal.SIGINT)
            eventually(lambda: all(map(is_gone, family)))
    assert capfd.readouterr().err == ""


@posix_only
def test_under_a_hard_limit_extra_visitors_wait_and_the_lecturer_is_told_once(capfd):
    with harness.serving(under("-n 256")) as server, ExitStack() as visitors:
        assert 30 <= admit(server, visitors, 100) < 64
        status, page = get(server, "/iv")
        assert status == 503 and "MILE is full" in page
        assert get(server, "/chart/iv")[0] == 200  # Those who are in keep their charts.

        with ExitStack() as burst:
            for _ in range(100):
                burst.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            eventually(lambda: psutil.Process(server.pid).num_fds() >= 256)

        visitors.close()
        eventually(lambda: get(server, "/iv")[0] == 200)
        assert admit(server, visitors, 30) == 30
    (line,) = capfd.readouterr().err.splitlines()
    assert "only 256 files" in line and "ulimit -Hn" in line


def test_dropped_connections_do_not_end_mile_and_killing_it_leaves_nothing(capfd):
    with harness.serving() as server:
        reset_on_close = struct.pack("hh" if sys.platform == "win32" else "ii", 1, 0)
        for _ in range(30):
            with socket.create_connection(("127.0.0.1", server.port)) as phone:
                phone.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, reset_on_close)
                phone.sendall(b"GET /chart/iv HTTP/1.1\r\nHost: here\r\n\r\n")
        assert get(server, "/chart/iv")[0] == 200
        assert capfd.readouterr().err == ""
        process = psutil.Process(server.pid)
        workers = process.children(recursive=True)
        assert len(workers) >= 2
        process.kill()
        eventually(lambda: all(map(is_gone, workers)))
        with pytest.raises(ConnectionError):
            get(server, "/ping")


def test_a_busy_port_is_called_busy():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [*harness.MILE, str(taken.getsockname()[1])]
        run = subprocess.run(command, cwd=harness.ROOT, capture_output=True, text=True)
    assert run.returncode == 2 and "the port is already in use" in run.stderr
