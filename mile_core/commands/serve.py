"""`mile`: serve the dashboard."""

import argparse
import errno
import os
import re
import runpy
import socket
import sys
from pathlib import Path

from mile_core.errors import MileError

_PACKAGE = Path(__file__).resolve().parents[1]
_USUAL_PORTS = range(8501, 8601)
_ALL_NETWORKS = ("0.0.0.0", "::", "")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the server's flags to `parser`."""
    parser.add_argument(
        "--host", default="127.0.0.1", help="address to listen on; 0.0.0.0 serves a class"
    )
    parser.add_argument("--port", type=int, help="default: the first free port from 8501")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--base-path", metavar="PATH", help="serve under this path, as /mile")
    parser.add_argument("--lessons", metavar="FOLDER", help="add the lessons in this folder")


def run(arguments: argparse.Namespace) -> None:
    """Serve until Ctrl+C."""
    # A wheel carries app.py inside the package; a checkout has it alongside.
    installed = _PACKAGE / "_app" / "app.py"
    app = installed if installed.exists() else _PACKAGE.parent / "app.py"
    host, port = arguments.host, _free_port(arguments.host, arguments.port)
    base = _base_path(arguments.base_path)
    if arguments.lessons:
        if not Path(arguments.lessons).is_dir():
            raise MileError(f"--lessons needs a folder, and {arguments.lessons!r} is not one.")
        os.environ["MILE_LESSONS"] = str(Path(arguments.lessons).resolve())
    _announce(host, port, base, opening=not arguments.no_browser)
    sys.argv = ["streamlit", "run", str(app), "--server.headless=true"]
    sys.argv += [f"--server.address={host}", f"--server.port={port}"]
    sys.argv += [f"--server.baseUrlPath={base}", "--logger.hideWelcomeMessage=true"]
    # In this very process, so that the server ends with it, however that is ended.
    runpy.run_module("streamlit", run_name="__main__")


def _base_path(given: str | None) -> str:
    base = (given or os.environ.get("STREAMLIT_SERVER_BASE_URL_PATH", "")).strip("/")
    if base and not all(re.fullmatch(r"(?!\.+$)[\w.@~+-]+", part) for part in base.split("/")):
        raise MileError(f"--base-path needs a path such as /mile, and {base!r} is not one.")
    return base


def _announce(host: str, port: int, base: str, *, opening: bool) -> None:
    def address(name: str) -> str:
        return f"http://{f'[{name}]' if ':' in name else name}:{port}/{base}".rstrip("/")

    here = address(_own_name(host))
    lines = [f"MILE is at {here}"]
    if host in _ALL_NETWORKS:
        # A container does not know the address by which its host is reached.
        given = os.environ.get("MILE_ADDRESS")
        first, *others = [_checked_address(given)] if given else map(address, _network_names())
        os.environ["MILE_ADDRESS"] = first
        lines += [f"Students on this network type {first}", *(f"  or {each}" for each in others)]
    print(*lines, "Ctrl+C stops it.", sep="\n", flush=True)
    if opening and _has_a_screen():
        os.environ["MILE_OPEN"] = here  # The server opens it once it is ready.


def _checked_address(given: str) -> str:
    if not re.match(r"http://[\w\[]", given):
        raise MileError(
            f"MILE_ADDRESS needs an address such as http://192.168.1.23:8501, and {given!r} is "
            "not one."
        )
    return given


def _own_name(host: str) -> str:
    """How this machine's browser reaches a server that listens on `host`."""
    if host not in _ALL_NETWORKS:
        return host
    return "::1" if host == "::" else "127.0.0.1"


def _has_a_screen() -> bool:
    """Without one, Python would start a text browser in this very terminal."""
    hints = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform != "linux" or any(os.environ.get(name) for name in hints)


def _network_names() -> list[str]:
    """This machine's numbers on its networks, the likeliest first, or else its name."""
    import psutil

    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    numbers = [
        each.address
        for name, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if name in up and each.family == socket.AF_INET
    ]
    usable = [number for number in numbers if not number.startswith(("127.", "169.254."))]
    # A machine is number 1 on the private networks of its own containers and virtual machines.
    return sorted(usable, key=lambda number: number.endswith(".1")) or [socket.gethostname()]


def _free_port(host: str, wanted: int | None) -> int:
    from mile_core.core import checks

    ports = [checks.whole("--port", wanted, 0, 65535)] if wanted else _USUAL_PORTS
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports:
        try:
            # Windows and macOS let a server on all networks share its port with a local one,
            # which would then get the lecturer's own browser.
            for name in {host, _own_name(host)}:
                socket.create_server((name, port), family=family).close()
            return port
        except OSError as error:
            cause = _cause(error)
    raise MileError(
        f"Cannot listen on {host}{f' port {wanted}' if wanted else ''}: {cause}. "
        "Choose another --port, or a --host that is this machine's."
    )


def _cause(error: OSError) -> str:
    """In our own words, since Python has none for the error numbers of Windows' sockets."""
    if error.errno == errno.EADDRINUSE:
        return "the port is already in use"
    if error.errno in (errno.EACCES, getattr(errno, "WSAEACCES", errno.EACCES)):
        return "the system reserves the port"
    return "this machine has no such address"
