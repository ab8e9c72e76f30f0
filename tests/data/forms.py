"""The same table as different people and programs would save it."""

import csv
import io
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import pyreadstat

ROLES = {"unit": "id", "time": "t", "y": "y"}


def long_frame(units, periods):
    """A full panel in which y = 100 × the unit's position + the period's position."""
    rows = [
        (unit, period, 100.0 * i + j)
        for i, unit in enumerate(units)
        for j, period in enumerate(periods)
    ]
    return pd.DataFrame(rows, columns=["id", "t", "y"])


def reasons(panel):
    return dict(zip(panel.left_out["label"], panel.left_out["reason"], strict=True))


def as_csv(frame, encoding="utf-8", **options):
    return frame.to_csv(index=False, **options).encode(encoding)


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def as_excel(**sheets):
    def write(buffer):
        with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, index=False)

    return saved(write)


def as_stata(frame, **options):
    return saved(lambda buffer: frame.to_stata(buffer, write_index=False, **options))


def as_readstat(frame, extension, **options):
    """An SPSS ("sav") or SAS transport ("xport") file."""
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{extension}")(frame, path := Path(folder, "data"), **options)
        return path.read_bytes()


def as_zip(files):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)

    return saved(write)


def with_place(frame, place):
    return frame.assign(place=place)


def with_unused_gaps(frame, mark):
    """Marks for missing values, in rows that hold nothing else that the fit could use."""
    extra = pd.DataFrame(mark, index=range(3), columns=frame.columns)
    for label, values in {"nr": [90001, 90002, 90003], "year": 1980}.items():
        if label in frame:
            extra[label] = values
    return pd.concat([frame.astype(object), extra])


def with_empty_rows(frame):
    lines = as_csv(frame).splitlines()
    bare = b"," * (frame.shape[1] - 1)
    return b"\n".join([*lines[:5], b"", *lines[5:9], b"  ", bare, *lines[9:], bare, b"", b""])


def with_title_in_excel(frame):
    def write(buffer):
        with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
            pd.DataFrame({"Read me": ["Wages"]}).to_excel(writer, sheet_name="Notes", index=False)
            frame.to_excel(writer, sheet_name="Data", index=False, startrow=3, startcol=1)
            writer.sheets["Data"]["A1"] = "Wages of young men"

    return saved(write)


FORMS = {
    "csv": as_csv,
    "tsv": lambda frame: as_csv(frame, sep="\t"),
    "excel with notes and a title": with_title_in_excel,
    "stata 114": as_stata,
    "stata 118": lambda frame: as_stata(frame, version=118),
    "parquet": lambda frame: frame.to_parquet(),
    "byte-order mark": lambda frame: as_csv(frame, "utf-8-sig"),
    "utf-16": lambda frame: as_csv(frame, "utf-16", sep="\t", lineterminator="\r\n"),
    "utf-16 without a mark": lambda frame: as_csv(frame, "utf-16-be"),
    "cp1252": lambda frame: as_csv(with_place(frame, "Orléans"), "cp1252"),
    "cp1251": lambda frame: as_csv(with_place(frame, "Нижний Новгород"), "cp1251"),
    "cp932": lambda frame: as_csv(with_place(frame, "東京都ソフト表"), "cp932"),
    "old mac line ends": lambda frame: as_csv(frame, lineterminator="\r"),
    "decimal commas": lambda frame: as_csv(frame, sep=";", decimal=","),
    "quoted decimal commas": lambda frame: as_csv(frame, decimal=","),
    "all quoted": lambda frame: as_csv(frame, quoting=csv.QUOTE_ALL),
    "spaces and quotes": lambda frame: as_csv(frame, quoting=csv.QUOTE_ALL).replace(b",", b", "),
    "aligned with spaces": lambda frame: as_csv(frame, sep=" ").replace(b" ", b"   "),
    "title": lambda frame: b"Wages, young men\nExported,2024\n\n" + as_csv(frame),
    "footnote": lambda frame: as_csv(frame) + b"\nSource: a survey, 1988\n",
    "declared separator": lambda frame: b"sep=;\n" + as_csv(frame, sep=";"),
    "trailing separator": lambda frame: as_csv(frame, lineterminator="\n").replace(b"\n", b",\n"),
    "row index": lambda frame: frame.to_csv().encode(),
    "empty rows": with_empty_rows,
    "untidy header": lambda frame: as_csv(frame.rename(columns=lambda name: f" {name.upper()} ")),
    "NA for missing": lambda frame: as_csv(with_unused_gaps(frame, "NA")),
    "dot for missing": lambda frame: as_csv(with_unused_gaps(frame, ".")),
    "shuffled rows": lambda frame: as_csv(frame.sample(frac=1, random_state=0)),
}

PERIOD_SPELLINGS = {
    "iso dates": lambda step: f"{1980 + step}-12-31",
    "day first": lambda step: f"31.03.{1980 + step}",
    "month first": lambda step: f"3/31/{(96 + step) % 100:02}",
    "month names": lambda step: (pd.Period("2001-09") + step).strftime("%b %Y"),
    "quarters": lambda step: str(pd.Period("2001Q3") + step),
    "stata months": lambda step: f"{2001 + (step + 7) // 12}m{(step + 7) % 12 + 1}",
    "waves past nine": lambda step: f"wave{step + 5}",
    "every second year": lambda step: 1980 + 2 * step,
    "fiscal years": lambda step: f"{1995 + step}/{(96 + step) % 100:02}",
    "excel serial dates": lambda step: (
        (pd.Timestamp(1980 + step, 1, 1) - pd.Timestamp(1899, 12, 30)).days
    ),
}
