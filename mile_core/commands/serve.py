"""`mile`: serve the dashboard."""

import argparse
import os
import socket
import subprocess
import sys
from pathlib import Path

from mile_core.core import checks
from mile_core.errors import MileError

_PACKAGE = Path(__file__).resolve().parents[1]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host", default="127.0.0.1", help="address to listen on; 0.0.0.0 serves a class"
    )
    parser.add_argument("--port", type=int, help="default: the first free port from 8501")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--lessons", metavar="FOLDER", help="add the lessons in this folder")


def run(arguments: argparse.Namespace) -> None:
    # A wheel carries app.py inside the package; a checkout has it alongside.
    installed = _PACKAGE / "_app" / "app.py"
    app = installed if installed.exists() else _PACKAGE.parent / "app.py"
    command = [sys.executable, "-m", "streamlit", "run", str(app)]
    command += ["--server.address", arguments.host]
    _require_free(arguments.host, checks.whole("--port", arguments.port or 0, 0, 65535))
    if arguments.port:
        command += ["--server.port", str(arguments.port)]
    if arguments.no_browser:
        command += ["--server.headless", "true"]
    if arguments.host in ("0.0.0.0", "::"):
        # Given a name to print, Streamlit does not ask an outside host for this machine's address.
        command += ["--browser.serverAddress", socket.gethostname()]
    if arguments.lessons:
        if not Path(arguments.lessons).is_dir():
            raise MileError(f"--lessons needs a folder, and {arguments.lessons!r} is not one.")
        os.environ["MILE_LESSONS"] = str(Path(arguments.lessons).resolve())
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if os.name == "nt":  # There, exec would detach the server from the console.
        raise SystemExit(subprocess.call(command))
    os.execv(sys.executable, command)


def _require_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        known = error.errno and not isinstance(error, socket.gaierror)
        cause = os.strerror(error.errno or 0) if known else "unknown address"
        raise MileError(
            f"Cannot listen on {host}{f' port {port}' if port else ''}: "
            f"{cause}. "
            "Choose another --port, or a --host that is this machine's."
        ) from error
