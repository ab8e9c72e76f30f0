import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mile_core import MileError
from mile_core.data import columns, limits, read_table
from tests.data.forms import as_csv, as_excel, as_stata, saved

SMALL = pd.DataFrame({"id": [1, 2, 3], "y": [0.5, 1.25, -2.0], "z": [3, 5, 4]})
quickly = settings(max_examples=60, deadline=None, derandomize=True)


def numbers(text, column="y", **options):
    return columns.numbers(read_table(text.encode(), **options), column).tolist()


def test_every_kind_of_source_is_read(tmp_path):
    path = tmp_path / "small.dat"
    path.write_bytes(as_csv(SMALL))
    text = io.StringIO(path.read_text())
    for source in (path, str(path), io.BytesIO(path.read_bytes()), text, SMALL.set_index("id")):
        table = read_table(source)
        assert table.columns == ("id", "y", "z")
        assert columns.numbers(table, "y").tolist() == [0.5, 1.25, -2.0]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "12"], [1234.5, 12]),
        (["1.234,5", "1.000"], [1234.5, 1000]),
        (["1\u00a0234,5", "2,25"], [1234.5, 2.25]),
        (["1'234.5", "7"], [1234.5, 7]),
        (["1,234,567", "2,000"], [1234567, 2000]),
        (["12,34,567", "1"], [1234567, 1]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["−1.5", "(2.5)", "3.5-", "+4", "$5.50"], [-1.5, -2.5, -3.5, 4, 5.5]),
        (["1,5E-3", "2"], [0.0015, 2]),
        (["TRUE", "false"], [1, 0]),
    ],
)
def test_numbers_as_people_write_them(cells, expected):
    assert numbers("id;y\n" + "".join(f"a;{cell}\n" for cell in cells)) == expected


@quickly
@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=5),
    st.sampled_from([(".", ","), (",", "."), (",", " "), (".", ""), (",", "")]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_regional_setting_gives_the_same_numbers(cents, marks, delimiter, encoding):
    regional = str.maketrans({".": marks[0], ",": marks[1]})
    written = [f"{amount / 100:,.2f}".translate(regional) for amount in cents]
    content = as_csv(pd.DataFrame({"name": "Zoë", "y": written}), encoding, sep=delimiter)
    table = read_table(content)
    assert columns.numbers(table, "y").tolist() == [amount / 100 for amount in cents]
    assert list(columns.labels(table, "name").names) == ["Zoë"]


def test_three_digits_after_a_mark_are_settled_by_the_file_or_by_the_user():
    with pytest.raises(MileError, match=r"“1\.234” in row 3 .* Set decimal="):
        numbers("id;y\na;7\nb;1.234\n")
    with pytest.raises(MileError, match="“1,234” in row 2"):
        numbers('id,y\na,"1,234"\n')
    with pytest.raises(MileError, match="Set decimal="):
        numbers('id,y,answers\na,1.234,"1,2"\n')
    assert numbers("id;y\na;1.234\n", decimal=",") == [1234]
    assert numbers("id;y\na;1.234\n", decimal=".") == [1.234]
    assert numbers("id;y;w\na;1.234;0,5\n") == [1234]
    assert numbers("id;y;w\na;1.234;0.5\n") == [1.234]
    assert numbers("id,y\na,1.234\n") == [1.234]


@pytest.mark.parametrize("cell", ["about 3", "12%", "5 m", "2,5", "10²", "0x10", "inf"])
def test_a_cell_that_is_no_number_is_reported_with_its_row(cell):
    with pytest.raises(MileError, match=f"“{cell}” in row 6"):
        numbers(f"A title\nid;y\na;1.5\n\nb;2.5\nc;{cell}\n")


def test_marks_for_missing_numbers():
    values = numbers("id,y\na,1.5\nb,NA\nc,.\nd,\ne, n/a \nf,.b\ng,#N/A\n")
    assert values[0] == 1.5
    assert np.isnan(values[1:]).tolist() == [True] * 6


@pytest.mark.parametrize(
    ("text", "names", "first_row"),
    [
        ("id,1980,1981\n1,5,6\n2,7,9\n", ("id", "1980", "1981"), 2),
        ("id,1900,1950,2000\n1,5,6,7\n", ("id", "1900", "1950", "2000"), 2),
        ("Output\n\nid,1,2,3\na,.5,.6,.1\n", ("id", "1", "2", "3"), 4),
        (",y,x\n1,2,3\n2,5,1\n", ("column 1", "y", "x"), 2),
        ('"y" "x"\n"1" 2.5 3\n"2" 5 1\n', ("column 1", "y", "x"), 2),
        ("Who,,Pay,\nid,year,y,x\n1,1980,.5,3\n", ("id", "year", "y", "x"), 3),
        ("id,year,y\n,years,dollars\n1,1980,.5\n", ("id", "year", "y"), 3),
        ("1,1980,0.5\n1,1981,0.7\n", ("column 1", "column 2", "column 3"), 1),
        ('id,"log\nwage"\n1,2\n', ("id", "log wage"), 2),
        ("id,y,y\n1,2.5,3\n", ("id", "y (column 2)", "y (column 3)"), 2),
    ],
)
def test_the_header_is_found(text, names, first_row):
    cells = read_table(text.encode()).cells
    assert (tuple(cells.columns), cells.index[0]) == (names, first_row)


def test_the_header_row_can_be_chosen():
    content = b"a,b\nc,d\n1,2\n"
    assert read_table(content, header_row=2).columns == ("c", "d")
    assert len(read_table(content, header_row=0).cells) == 3
    with pytest.raises(MileError, match="Row 9 holds no column names"):
        read_table(content, header_row=9)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"id,y\n", "no rows"),
        (b"id,t,y\n1,1,2\n1,2,2,5\n1,3,4\n", "Row 3 has 4 fields where the table has 3"),
        (b"id,t,y\n1,1,2,5\n1,2,2,5\n", "Row 2 has 4 fields where the table has 3"),
        (b"id,t,y\n1,1,2\n1,2,3\n1,3", "Row 4 has 2 fields"),
        (b"id,y,s\n" + b"1,2,a\n" * 300 + b'1,2,"b\n1,2,c\n', "Line 302 has a quotation mark"),
        (gzip.compress(b"id,y\n1,2\n")[:-9], "gzip file cannot be read"),
        (bytes(range(256)) * 9, "neither text nor a known format"),
        (as_excel(data=SMALL)[:900], "Excel file cannot be read"),
        (SMALL.to_parquet()[:200], "Parquet file cannot be read"),
        (as_stata(SMALL, version=118)[:600], "Stata file cannot be read"),
        ("absent.csv", "Cannot open “absent.csv”"),
        (3, "Cannot read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_gets_a_message(content, message):
    with pytest.raises(MileError, match=message):
        read_table(content)


@settings(quickly, max_examples=200)
@given(st.text('a1.,;\t" \n\r-é\0', max_size=40).map(str.encode) | st.binary(max_size=30))
def test_no_content_raises_anything_but_a_message(content):
    try:
        table = read_table(content)
        values = columns.numbers(table, table.columns[-1])
    except MileError:
        return
    assert len(values) == len(table.cells) > 0


def test_a_code_page_is_guessed_aloud_and_can_be_chosen():
    content = "miasto,y\nŁódź,1\n".encode("cp1250")
    assert "read as cp1252" in read_table(content).notes[0]
    assert read_table(content, encoding="cp1250").cells["miasto"].tolist() == ["Łódź"]
    russian = read_table("город,y\nНижний Новгород,1\nМосква,2\n".encode("cp1251"))
    assert russian.columns[0] == "город"
    with pytest.raises(MileError, match="Line 2 is not valid “utf-8”"):
        read_table(content, encoding="utf-8")


def test_one_stray_byte_or_unicode_form_does_not_split_a_unit():
    content = "id,y\nZoë,1\nZoe\u0308,2\n".encode() + "Zoë,3\n".encode("cp1252")
    assert list(columns.labels(read_table(content), "id").names) == ["Zoë"]


def test_two_sheets_of_data_need_a_choice():
    content = as_excel(men=SMALL, women=SMALL.assign(y=[7.5, 8.5, 9.5]))
    with pytest.raises(MileError, match="Set sheet= to one of “men” and “women”"):
        read_table(content)
    assert columns.numbers(read_table(content, sheet="Women"), "y").tolist() == [7.5, 8.5, 9.5]


def test_true_numbers_in_a_sheet_are_never_in_doubt():
    table = read_table(as_excel(data=SMALL.assign(y=[1.234, "NA", "2,5"])))
    np.testing.assert_array_equal(columns.numbers(table, "y"), [1.234, np.nan, 2.5])


def test_stata_value_labels_keep_their_numbers():
    content = as_stata(SMALL, value_labels={"z": {3: "low", 4: "middle", 5: "high"}})
    table = read_table(content)
    assert table.cells["z"].tolist() == ["low", "high", "middle"]
    assert columns.numbers(table, "z").tolist() == [3, 5, 4]


def test_a_large_file_is_refused_before_it_is_read(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(100 * 1024 * 1024 + 1)
    with pytest.raises(MileError, match="limit of 100 MB"):
        read_table(path)


def test_too_many_rows_or_columns_are_refused():
    with pytest.raises(MileError, match="2,000,001 rows"):
        read_table(b"a,b\n" + b"1,2\n" * 2_000_001)
    with pytest.raises(MileError, match="2,000,001 rows"):
        read_table(pd.DataFrame({"a": np.zeros(2_000_001, dtype=np.int8)}).to_parquet())
    with pytest.raises(MileError, match="5,001 columns"):
        read_table(b"a," * 5000 + b"a\n" + b"1," * 5000 + b"1\n")


def test_a_workbook_that_unpacks_to_too_much_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2 * limits.MEGABYTE)
    buffer = io.BytesIO(as_excel(data=SMALL))
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/padding.bin", bytes(3 * limits.MEGABYTE))
    with pytest.raises(MileError, match="unpacks to 3 MB"):
        read_table(buffer.getvalue())


def test_a_stray_cell_in_the_far_corner_is_refused():
    workbook = openpyxl.Workbook()
    workbook.active["A1"], workbook.active["ZZ100000"] = "id", 1
    with pytest.raises(MileError, match="Delete stray cells"):
        read_table(saved(workbook.save))
