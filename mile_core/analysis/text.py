"""A result as plain text, for a terminal."""

import textwrap
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any

import pandas as pd

from mile_core.analysis import exports, tables
from mile_core.analysis.latex import as_latex
from mile_core.analysis.run import Analysis
from mile_core.data.messages import Caller

WIDTH = 100
_TITLE_WIDTH, _GAP = 30, 2


def as_text(analysis: Analysis, caller: Caller) -> str:
    """The headline, the regression table, the tests and the notes, within `WIDTH` columns."""
    headline, *rest = analysis.sentences or [""]
    tests = []
    for test in analysis.verdicts.tests.values():
        tests += _wrapped(f"{test.title}: {test.result}")
        tests += _wrapped(exports.with_remedies(test.text, test.remedies, caller), indent="  ")
    paragraphs = [
        _wrapped(f"{analysis.model.title}, {analysis.description}"),
        _wrapped(*(f"Check: {doubt}" for doubt in exports.doubts(analysis, caller))),
        _wrapped(headline, exports.warning(analysis, caller), *rest),
        *_blocks(tables.regression_table(analysis)),
        _wrapped(*tables.footnotes(analysis)),
        [*tests, *_wrapped(*analysis.verdicts.notes)],
        _wrapped(*(f"Note: {note}" for note in exports.remarks(analysis))),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def for_command(
    analysis: Analysis, form: str | None, path: str, reading: Mapping[str, Any]
) -> tuple[str, list[str]]:
    """What `mile fit` prints as text, JSON, CSV, LaTeX or Python, and the notes that lack room."""
    if form is None:
        return as_text(analysis, "command"), []
    if form == "json":
        return exports.as_json(analysis), []
    if form == "python":
        text = exports.as_python(analysis, exports.file_code(path, reading))
    else:
        text = as_latex(analysis) if form == "latex" else exports.as_csv(analysis)
    return text, exports.notes(analysis)


def _wrapped(*texts: str, indent: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(WIDTH, indent, "  ", break_on_hyphens=False)
    return [line for text in texts for line in wrapper.wrap(text)]


def _blocks(table: pd.DataFrame) -> Iterator[list[str]]:
    """The table's lines, in as many blocks of columns as the width calls for."""
    titles = [textwrap.wrap(title, _TITLE_WIDTH) for title in table.index]
    left = max(len(line) for title in titles for line in title)
    block: dict[str, int] = {}  # Widths, by column.
    for name in table.columns:
        texts = [*tables.heading_lines(name), *(text for cell in table[name] for text in cell)]
        width = _GAP + max(map(len, texts))
        if block and left + sum(block.values()) + width > WIDTH:
            yield _lines(table, titles, left, block)
            block = {}
        block[name] = width
    yield _lines(table, titles, left, block)


def _lines(
    table: pd.DataFrame, titles: list[list[str]], left: int, widths: dict[str, int]
) -> list[str]:
    def band(title: list[str], cells: list[list[str]]) -> Iterator[str]:
        for texts in zip_longest(title, *cells, fillvalue=""):
            line = texts[0].ljust(left) + "".join(map(str.rjust, texts[1:], widths.values()))
            if line.strip():
                yield line.rstrip()

    headings = [tables.heading_lines(name) for name in widths]
    depth = max(map(len, headings))
    lines = list(band([], [[""] * (depth - len(heading)) + heading for heading in headings]))
    lines.append("-" * (left + sum(widths.values())))
    for title, cells in zip(titles, table[list(widths)].to_numpy(), strict=True):
        if any(estimate for estimate, _ in cells):
            lines += band(title, list(map(list, cells)))
    return lines
