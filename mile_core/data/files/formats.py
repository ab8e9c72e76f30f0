"""What kind of file some bytes are, and the file inside a compressed one."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from mile_core.data import limits
from mile_core.data.messages import ChoiceError, listing, quoted
from mile_core.errors import MileError

_SIGNATURES = {
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ",
    "Excel": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1\x15",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
}
_TEXT = rb"(\xef\xbb\xbf)?\s*"
_NOT_READ = {
    "a PDF document": rb"%PDF",
    "a web page": _TEXT + rb"(?i:<!doctype html|<html|<table)",
    "an XML document": _TEXT + rb"<\?xml",
    "JSON": _TEXT + rb"""(\[\s*)*(\{\s*"|\[\s*\[)""",
    "R data (.RData or .rds)": rb"RD[AXB][23]\n|X\n\x00\x00\x00[\x02\x03]",
    "a Feather file": rb"ARROW1|FEA1",
    "an SPSS portable file": rb".{200,500}SPSSPORT",
    "an EViews workfile": rb"New MicroTSP Workfile|EViews File",
    "a MATLAB file": rb"MATLAB [57]\.",
    "an HDF5 file": rb"\x89HDF",
    "a database": rb"SQLite format 3|\x00\x01\x00\x00Standard (Jet|ACE) DB",
    "a Python pickle": rb"\x80[\x04\x05]\x95",
    "a 7z, RAR, tar or Zstandard archive": rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar|\x28\xb5\x2f\xfd",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
}
# Office files are zip archives, each with a member of its own.
_ZIPS_NOT_READ = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "META-INF/manifest.xml": "an OpenDocument file (.ods)",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers document",
}
_STREAMS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_DATA_SUFFIXES = ".csv .tsv .txt .tab .dat .xlsx .xlsm .xls .dta .sav .zsav .sas7bdat .xpt .parquet"
_ABOUT_THE_DATA = re.compile(r"(?i)metadata|read_?me|licen[cs]e|codebook")

PACKED = ("zip", *_STREAMS)


def kind_of(content: bytes) -> str:
    """The name of the format; "text" for any without a signature. One that is not read is named."""
    for kind, signature in (_SIGNATURES | _NOT_READ).items():
        if re.match(signature, content[:1024], re.DOTALL):
            if kind in _NOT_READ:
                raise not_read(kind)
            return kind
    return "text"


def not_read(kind: str) -> MileError:
    """The error for a format that is recognised but not supported."""
    return MileError(
        f"The file is {kind}, which MILE does not read. "
        "Save it as CSV, Excel (.xlsx), Stata, SPSS, SAS or Parquet."
    )


def is_workbook(archive: bytes) -> bool:
    """Whether a zip archive is an Excel workbook. Raises for the other office formats."""
    names = zipfile.ZipFile(io.BytesIO(archive)).namelist()
    for name, kind in _ZIPS_NOT_READ.items():
        if name in names:
            raise not_read(kind)
    return "xl/workbook.xml" in names


def data_files(archive: bytes) -> tuple[str, ...]:
    """The files of a zip archive that are likely to hold the data."""
    entries = zipfile.ZipFile(io.BytesIO(archive)).infolist()
    paths = {entry.filename: PurePosixPath(entry.filename) for entry in entries if entry.file_size}
    files = [name for name, path in paths.items() if not path.name.startswith(".")]
    tables = [name for name in files if paths[name].suffix.lower() in _DATA_SUFFIXES.split()]
    data = [name for name in tables if not _ABOUT_THE_DATA.search(paths[name].name)]
    return tuple(data or tables or files)


def unpack(content: bytes, kind: str, name: str | None = None) -> bytes:
    """The content of a compressed file, or the file ``name`` of a zip archive."""
    packed, unpacked = io.BytesIO(content), io.BytesIO()
    # A stated size can be false, so the bytes are counted as they come.
    with _STREAMS[kind](packed) if name is None else zipfile.ZipFile(packed).open(name) as stream:
        while block := stream.read(4 * limits.MEGABYTE):
            unpacked.write(block)
            limits.check_unpacked_size(unpacked.tell(), " or more")
    return unpacked.getvalue()


def chosen_file(files: tuple[str, ...], wanted: str | None) -> str:
    """The ``wanted`` file of an archive, or its only one. Otherwise the user is asked."""
    if not files:
        raise MileError("The zip archive is empty. Export the data again.")
    named = [name for name in files if wanted in (name, PurePosixPath(name).name)]
    if len(files) == 1 or named:
        return (named or files)[0]
    cause = f"has no file {quoted(wanted)}" if wanted else "holds several files"
    choices = f"one of {listing(files, 20, quote=True)}"
    raise ChoiceError(f"The zip archive {cause}.", "sheet", choices, files)
