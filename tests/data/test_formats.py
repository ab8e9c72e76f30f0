"""Files as statistical offices and other programs give them."""

import bz2
import gzip
import io
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mile_core import MileError
from mile_core.data import limits, read_iv, read_panel, read_table
from mile_core.data.files.reader import sheet_names
from mile_core.data.messages import ChoiceError
from tests.data.forms import (
    ROLES,
    as_csv,
    as_excel,
    as_readstat,
    as_stata,
    as_zip,
    long_frame,
    saved,
)

FRAME = long_frame("abc", [2001, 2002, 2003])
Y = FRAME["y"].to_numpy().reshape(3, 3).tolist()


def slow(*values):
    """SPSS and SAS files start a process."""
    return pytest.param(*values, marks=pytest.mark.slow)


def with_merged_units(frame):
    return saved(lambda buffer: frame.set_index(["id", "t"]).to_excel(buffer, engine="openpyxl"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "save",
    [
        lambda frame: gzip.compress(as_csv(frame)),
        lambda frame: bz2.compress(as_stata(frame)),
        lambda frame: lzma.compress(as_csv(frame)),
        lambda frame: as_zip({"a/panel.xlsx": as_excel(data=frame), "__MACOSX/._panel.csv": "x"}),
        lambda frame: as_zip({"Metadata_Country.csv": "a,b\n1,2", "API.csv": as_csv(frame)}),
        slow(lambda frame: as_readstat(frame, "sav", compress=True)),
        slow(lambda frame: as_readstat(frame, "xport")),
        lambda frame: frame.assign(tags=[[1, 2]] * 9, more=[{"a": 1}] * 9).to_parquet(),
        lambda frame: frame.assign(tags=[[1, 2]] * 9).set_index(["id", "t"]).to_parquet(),
        with_merged_units,
        lambda frame: as_csv(frame).replace(b"\n", b"\n,,-\n", 1),
        lambda frame: as_csv(frame) + b"\nSpecial value\n:,not available\nFlags:\np,provisional\n",
        lambda frame: (
            as_csv(frame) + b",,\nFlag,Meaning,\np,provisional,\nLast Updated: 1/2/24,,\n"
        ),
        lambda frame: as_csv(frame) + b"\nCode,Licence,Name,Source\nGDP,CC BY,Output,Accounts\n",
    ],
)
def test_every_form_gives_the_same_panel(save):
    panel = read_panel(save(FRAME), **ROLES)
    assert (panel.y.tolist(), list(panel.units), len(panel.left_out)) == (Y, list("abc"), 0)


def test_eurostat():
    content = (
        b"freq,sex,geo\\TIME_PERIOD\t2001 \t2002 \t2003 \n"
        b"A,F,AT\t1.5 p\t2.5 be\t3.5 e\nA,F,BE\t4.5 \t5 \t6.5 \nA,F,CY\t: \t: c\t1 \n"
        b"A,M,AT\t7 \t8 \t9 \nA,M,BE\t7 \t8 \t9 \n"
    )
    panel = read_panel(content, unit="geo", where={"sex": "F"})
    assert panel.y.tolist() == [[1.5, 2.5, 3.5], [4.5, 5, 6.5]]
    [doubt] = read_panel(content, unit="freq,sex,geo\\TIME_PERIOD").suggestions
    assert doubt.settings == {"unit": "geo"}


def test_a_zip_of_several_tables_needs_a_choice():
    content = as_zip({"men.csv": as_csv(FRAME.head(2)), "all/women.csv": as_csv(FRAME)})
    with pytest.raises(ChoiceError, match="several files") as asked:
        read_table(content)
    assert asked.value.values == sheet_names(content) == ("men.csv", "all/women.csv")
    assert len(read_table(content, sheet="women.csv").cells) == 9


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: as_zip({"a.csv": content})])
def test_unpacking_stops_at_the_limit(monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2 * limits.MEGABYTE)
    with pytest.raises(MileError, match="unpacks to 4 MB or more, and the limit is 2 MB"):
        read_table(pack(b"1,2\n" * 3 * limits.MEGABYTE))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"RDX3\nX\n"), "R data"),
        (saved(FRAME.to_feather), "Feather"),
        (FRAME.to_json(orient="records", indent=2).encode(), "JSON"),
        (FRAME.to_html().encode(), "web page"),
        (as_zip({"META-INF/manifest.xml": "<a/>", "content.xml": "<a/>"}), "OpenDocument"),
        (as_zip({"report.pdf": "%PDF-1.7"}), "PDF"),
        (as_zip({}), "archive is empty"),
        (gzip.compress(gzip.compress(b"a,b\n1,2\n")), "archive inside an archive"),
        slow(as_readstat(FRAME, "sav")[:300], "SPSS file cannot be read"),
        slow(bytes(12) + b"\xc2\xea\x81\x60" + bytes(900), "SAS file cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_not_read_is_named(content, message):
    with pytest.raises(MileError, match=message):
        read_table(content)


def test_an_impossible_date_in_a_sheet_gets_a_message():
    workbook = openpyxl.load_workbook(io.BytesIO(as_excel(data=FRAME)))
    workbook.active["C3"], workbook.active["C3"].number_format = -1e20, "yyyy-mm-dd"
    with pytest.raises(MileError, match="formatted as a date"):
        read_table(saved(workbook.save))


def labelled(frame, program, **labels):
    if program == "stata":
        return as_stata(frame, value_labels=labels)
    return as_readstat(frame, "sav", variable_value_labels=labels)


@pytest.mark.parametrize(
    ("program", "names"),
    [
        ("stata", ["Yes", "No"]),
        ("stata", ["None", "NA"]),
        ("stata", ["10", "5"]),
        slow("spss", ["Yes", "No"]),
    ],
)
def test_value_labels_never_replace_their_codes(program, names):
    frame = pd.DataFrame({"y": np.arange(6.0), "x": [1, 2, 2, 1, 1, 2], "z": [1, 1, 2, 2, 1, 2]})
    meanings = dict(enumerate(names, start=1))
    content = read_table(labelled(frame, program, x=meanings, z=meanings))
    sample = read_iv(content, y="y", x="x", instruments="z")
    assert sample.y2.tolist() == frame["x"].tolist()
    assert abs(np.corrcoef(sample.z.iloc[:, 0], frame["z"])[0, 1]) == pytest.approx(1)
    assert len(read_iv(content, y="y", x="x", instruments="z", where={"x": 2}).y1) == 3


@pytest.mark.parametrize(
    ("labels", "periods"),
    [
        ({1: "Nov", 2: "Dec", 3: "Jan", 4: "Feb"}, "Nov Dec Jan Feb"),
        ({1: "start", 2: "early", 3: "late", 5: "end"}, "start early late"),
        ({1: "wave1", 2: "wave2", 3: "wave3", 5: "wave4"}, "wave1 wave2 wave3"),
        ({1: "1990", 2: "1991", 3: "1992", 4: "1995"}, "1990 1991 1992"),
        ({1: "w10", 2: "w11", 3: "w8", 4: "w9"}, "w8 w9 w10 w11"),  # As encode numbers them.
    ],
)
def test_labelled_periods_keep_their_order_and_gaps(labels, periods):
    content = labelled(long_frame("ab", labels), "stata", t=labels)
    assert read_panel(content, **ROLES).periods == tuple(periods.split())


def test_stata_weeks_run_on_at_new_year():
    weeks = pd.to_datetime(["2004-12-16", "2004-12-23", "2005-01-01", "2005-01-08"])
    content = as_stata(long_frame("ab", weeks), convert_dates={"t": "tw"})
    assert read_panel(content, **ROLES).y.shape == (2, 4)
