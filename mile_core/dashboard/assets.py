"""The scripts and styles of the pages. Scripts are packed once, and cached by browsers for good."""

import gzip
import zlib
from functools import cache
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from plotly.offline import get_plotlyjs

from mile_core.site import browser
from mile_core.site.classes.documents import lecturer_script


class Script(NamedTuple):
    """A script in gzip, and a path that changes with its content."""

    path: str
    packed: bytes


@cache
def text(name: str) -> str:
    """The content of a file beside this one."""
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def build() -> str:
    """A checksum of the code. A page that was opened under another one reloads itself.

    The Python counts too, since a browser keeps charts that an upgrade may have corrected.
    """
    checksum = zlib.crc32(get_plotlyjs().encode())
    for path in sorted(Path(__file__).parents[1].rglob("*")):
        if path.suffix in (".py", ".js", ".css"):
            checksum = zlib.crc32(path.read_bytes(), checksum)
    return f"{checksum:08x}"


@cache
def scripts() -> dict[str, Script]:
    """The dashboard's own script and plotly.js, by the names "mile" and "plotly"."""
    page = "".join(map(text, ("internals.js", "address.js", "page.js")))
    own = (browser.script() + browser.scoped(page) + lecturer_script()).encode()
    plotly = get_plotlyjs().encode()
    return {
        "mile": Script(f"scripts/mile.{build()}.js", gzip.compress(own, 4)),
        "plotly": Script(f"scripts/plotly.{zlib.crc32(plotly):08x}.js", gzip.compress(plotly, 4)),
    }
