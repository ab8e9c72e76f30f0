"""Where the table comes from: an upload, read with the visitor's options, or an example."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mile_core.analysis import exports
from mile_core.dashboard import address, internals
from mile_core.dashboard.your_data import pickers, uploads
from mile_core.dashboard.your_data.uploads import Result, Results, Upload
from mile_core.dashboard.your_data.visit import Visit, current_visit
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
    "window": "Choose the periods",
    "where": "Keep one value of",
    "series": "Series named in",
    "value": "Their numbers in",
    "missing": "Codes for a missing value",
    "drop_units": "Leave out",
    "step": "One step in time",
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
    "CSV, TSV, Excel, Stata, SPSS, SAS or Parquet, also in gzip or zip, up to "
    f"{limits.MAX_FILE_BYTES // limits.MEGABYTE} MB, {limits.MAX_ROWS:,} rows, "
    f"{limits.MAX_PERIODS} periods and {limits.MAX_INSTRUMENTS} numeric instruments. "
    "Your file stays in memory until you leave, and is never saved."
)


@dataclass(frozen=True)
class Source:
    """A table, and the store of what has been computed from it."""

    table: Table
    code: str  # Python that reads the same table.
    results: Results
    dates: str | None = None

    @property
    def is_example(self) -> bool:
        """Whether the table is a built-in one, and no upload."""
        return not isinstance(self.results, Upload)

    def recall(self, step: str, inputs: object, compute: Callable[[], Result]) -> Result:
        """The result of `compute`, kept for this `step` until the table or `inputs` change."""
        return self.results.recall(step, (self.code, inputs), compute)


def uploader(upload: Upload | None, changes: int, example_name: str) -> None:
    """Each file gets a fresh widget, so that Streamlit holds no copy of the last."""
    key = f"your-data.upload.{changes}"
    st.file_uploader(
        "Upload a file", key=key, on_change=_uploaded, args=(key,), label_visibility="collapsed"
    )
    if upload is None:
        about = f"*{example_name}*. {DESCRIPTIONS[example_name]}"
        st.caption(f"Until you upload a file, this is the example {about}")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            address.as_text(f"Using {quoted(upload.name)}. Check its columns in the sidebar."),
            width="content",
        )
        st.button(
            "Forget this file",
            on_click=_use,
            args=(None,),
            type="tertiary",
            icon=":material/close:",
        )


def example_source(visit: Visit, name: str) -> Source:
    """The built-in example of this name."""
    table = visit.examples.recall("table", name, lambda: read_table(example(name)))
    return Source(table, exports.example_code(name), visit.examples)


def uploaded_source(upload: Upload, options: dict[str, Any], sheet_place: DeltaGenerator) -> Source:
    """The upload read with these options. Any menu of its sheets is drawn in `sheet_place`."""
    sheets = upload.recall("sheets", None, lambda: sheet_names(upload.content))
    reading = {name: options.get(name) for name in _NOTHING_SET}
    if len(sheets) > 1:
        with sheet_place:
            reading["sheet"] = pickers.one(
                "Sheet", "sheet", sheets, None, index=None, placeholder="Detect"
            )
    table = upload.recall("table", reading, lambda: read_table(upload.content, **reading))
    return Source(table, exports.file_code(upload.name, reading), upload, options["dates"])


def reading_options() -> dict[str, Any]:
    """Draw the reading options, and return their values; None for each that is to be detected."""
    # An option left over from another file must not stay out of sight.
    with st.expander("Reading options", expanded=current_visit().has_set("header_row", *_MENUS)):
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
    """Whether the keyword `name` is set under Reading options."""
    return name == "header_row" or name in _MENUS


def _use(upload: Upload | None) -> None:
    current_visit().use(upload)
    uploads.hold(internals.session_id(), upload)


def _uploaded(key: str) -> None:
    file = st.session_state[key]
    if not hasattr(file, "getvalue"):
        return
    _use(upload := Upload(file.name, file.getvalue()))
    file.close()
    internals.forget_upload(file.file_id)
    # Columns named y1, y2, z1, … would otherwise pass for a wide panel.
    if upload.content.startswith(b"y1,y2,z1"):
        with suppress(MileError):
            if is_simulated_iv(read_table(b"".join(islice(io.BytesIO(upload.content), 3)))):
                parts = (model.user_data for model in MODELS.values())
                address.edit("model", next(p.command for p in parts if p.reader == "read_iv"))
