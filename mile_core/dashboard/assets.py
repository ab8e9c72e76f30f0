"""The scripts and styles of the pages. Scripts are packed once, and cached by browsers for good."""

import gzip
import zlib
from functools import cache
from importlib import resources
from typing import NamedTuple

from plotly.offline import get_plotlyjs

from mile_core.site import browser


class Script(NamedTuple):
    path: str  # Changes with the content.
    packed: bytes


@cache
def text(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def scripts() -> dict[str, Script]:
    sources = {"mile": browser.script() + text("page.js"), "plotly": get_plotlyjs()}
    contents = {name: source.encode() for name, source in sources.items()}
    return {
        name: Script(f"scripts/{name}.{zlib.crc32(content):08x}.js", gzip.compress(content, 4))
        for name, content in contents.items()
    }
