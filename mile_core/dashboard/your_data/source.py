"""Where the table comes from: an upload, read with the visitor's options, or an example."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import streamlit as st

from mile_core.analysis import exports
from mile_core.dashboard import address
from mile_core.dashboard.your_data import pickers
from mile_core.dashboard.your_data.visit import Upload, Visit, current_visit
from mile_core.data import Table, example, limits, read_table
from mile_core.data.examples import DESCRIPTIONS
from mile_core.data.files.reader import sheet_names
from mile_core.data.guesses import is_simulated_iv
from mile_core.data.messages import quoted
from mile_core.errors import MileError
from mile_core.registry import MODELS

OPTION_LABELS = {
    "sheet": "Sheet",
    "header_row": "Header row",
    "delimiter": "Delimiter",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "dates": "Dates",
    "order": "Order of the periods",
}
_MENUS = {
    "delimiter": {",": "Comma", ";": "Semicolon", "tab": "Tab", "|": "Bar", "space": "Space"},
    "decimal": {".": "Point: 1,234.5", ",": "Comma: 1.234,5"},
    "encoding": {
        "utf-8": "UTF-8",
        "utf-16": "UTF-16",
        "cp1252": "Western (cp1252)",
        "cp1250": "Central European (cp1250)",
        "cp1251": "Cyrillic (cp1251)",
        "cp1253": "Greek (cp1253)",
        "cp1254": "Turkish (cp1254)",
        "cp1255": "Hebrew (cp1255)",
        "cp1256": "Arabic (cp1256)",
        "cp1257": "Baltic (cp1257)",
        "cp874": "Thai (cp874)",
        "cp932": "Japanese (cp932)",
        "cp949": "Korean (cp949)",
        "gbk": "Simplified Chinese (gbk)",
        "cp950": "Traditional Chinese (cp950)",
        "mac_roman": "Old Mac",
    },
    "dates": {"day-first": "Day first: 31/01/2024", "month-first": "Month first: 01/31/2024"},
}
_NOTHING_SET = dict.fromkeys(["sheet", "header_row", "delimiter", "decimal", "encoding"])
LIMITS = (
    f"CSV, TSV, Excel, Stata or Parquet, up to {limits.MAX_FILE_BYTES // limits.MEGABYTE} MB "
    f"({limits.MAX_UNPACKED_BYTES // limits.MEGABYTE} MB unpacked), {limits.MAX_ROWS:,} rows, "
    f"{limits.MAX_PERIODS} periods and {limits.MAX_INSTRUMENTS} instruments. "
    "Your file stays in this session's memory and is never saved."
)


@dataclass(frozen=True)
class Source:
    table: Table
    code: str  # Python that reads the same table.
    is_example: bool
    dates: str | None = None


def uploader(visit: Visit, name: str) -> None:
    key = "your-data.upload"
    st.file_uploader(
        "Upload a file", key=key, on_change=_uploaded, args=(key,), label_visibility="collapsed"
    )
    if visit.upload is None:
        st.caption(f"Until you upload a file, this is the example *{name}*. {DESCRIPTIONS[name]}")
    elif st.session_state[key] is None:
        # Streamlit empties the widget when the visitor leaves the page and comes back.
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(address.as_text(f"Using {quoted(visit.upload.name)}."), width="content")
            st.button("Forget this file", on_click=visit.use, args=(None,), type="tertiary")


def example_source(visit: Visit, name: str) -> Source:
    table = visit.recall("table", name, lambda: read_table(example(name)))
    return Source(table, exports.example_code(name), is_example=True)


def uploaded_source(visit: Visit, upload: Upload, options: dict[str, Any]) -> Source:
    sheets = visit.recall("sheets", None, lambda: sheet_names(upload.content))
    reading = {name: options.get(name) for name in _NOTHING_SET}
    if len(sheets) > 1:
        reading["sheet"] = pickers.one(
            "Sheet", "sheet", sheets, None, index=None, placeholder="Detect"
        )
    table = _read(visit, upload, reading)
    return Source(table, exports.file_code(upload.name, reading), False, options["dates"])


def reading_options() -> dict[str, Any]:
    header_row = pickers.optional_number(
        OPTION_LABELS["header_row"],
        "header_row",
        0,
        1000,
        placeholder="Detect",
        help="The row with the column names, counted from 1. Give 0 if there is none.",
    )
    menus = {name: pickers.labelled(OPTION_LABELS[name], name, _MENUS[name]) for name in _MENUS}
    return {"header_row": header_row} | menus


def is_reading_option(name: str) -> bool:
    return name == "header_row" or name in _MENUS


def _read(visit: Visit, upload: Upload, reading: dict[str, Any]) -> Table:
    return visit.recall("table", reading, lambda: read_table(upload.content, **reading))


def _uploaded(key: str) -> None:
    visit, file = current_visit(), st.session_state[key]
    visit.use(None if file is None else Upload(file.name, file.getvalue()))
    # Columns named y1, y2, z1, … would otherwise pass for a wide panel.
    if visit.upload is not None and visit.upload.content.startswith(b"y1,y2,z1"):
        with suppress(MileError):
            if is_simulated_iv(_read(visit, visit.upload, _NOTHING_SET)):
                parts = (model.user_data for model in MODELS.values())
                address.edit("model", next(p.command for p in parts if p.reader == "read_iv"))
