"""Text in any encoding, turned into UTF-8."""

import codecs
import re

import charset_normalizer

from mile_core.data.messages import ChoiceError, quoted
from mile_core.errors import MileError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_CODE_PAGES = [f"cp{page}" for page in (1251, 1253, 1255, 1256, 874, 932, 949, 950, 1250)] + ["gbk"]
_BYTES_TO_INSPECT = 4096
_FIELDS_TO_INSPECT = 500
_CHOICES = "the file's encoding, such as utf-8, cp1252, cp1250, cp1251 or gbk"
# Bytes that are not UTF-8, as the "surrogateescape" handler leaves them, read as Western text.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode(_WESTERN, "ignore") or chr(byte) for byte in range(128, 256)
}


def as_utf8(content: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text without its byte-order mark, and a note if the encoding had to be guessed."""
    encoding = encoding or _marked_encoding(content)
    if encoding is not None:
        return _decoded(content, encoding).removeprefix("\ufeff").encode(errors="replace"), ()
    _refuse_binary(content)
    content = content.removeprefix(codecs.BOM_UTF8)
    if content.isascii() or _can_decode(content, "utf-8"):
        return content, ()
    return _from_code_page(content)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Digits and separators in unmarked UTF-16 leave every other byte zero.
    start = content[:_BYTES_TO_INSPECT]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        cause = f"Line {line} is not valid {quoted(encoding)} text."
        raise ChoiceError(cause, "encoding", _CHOICES) from None
    except (LookupError, ValueError):
        cause = f"There is no encoding called {quoted(encoding)}."
        raise ChoiceError(cause, "encoding", _CHOICES) from None


def _refuse_binary(content: bytes) -> None:
    start = content[:_BYTES_TO_INSPECT]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > len(start) / 20:
        raise MileError(
            "The file is neither text nor a known format. "
            "Save it as CSV, Excel (.xlsx), Stata (.dta) or Parquet."
        )


def _can_decode(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _from_code_page(content: bytes) -> tuple[bytes, tuple[str, ...]]:
    """A code page changes only names and labels, never a number, so a stated guess is safe."""
    fields = _fields_beyond_ascii(content)
    foreign = [field for field in fields if not _can_decode(field, "utf-8")]
    encoding = _WESTERN if 2 * len(foreign) <= len(fields) else _guess(foreign, content)

    def decode(raw: bytes) -> str:
        if encoding != _WESTERN:
            return raw.decode(encoding, "replace")
        return raw.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)

    example = f", which gives {quoted(decode(foreign[0]))}" if foreign else ""
    note = (
        f"The file is not UTF-8 and was read as {encoding}{example}. "
        "If names look wrong, set the encoding."
    )
    return decode(content).encode(), (note,)


def _fields_beyond_ascii(content: bytes) -> list[bytes]:
    fields: dict[bytes, None] = {}
    for line in content.splitlines():
        if not line.isascii():
            parts = re.split(rb'[,;\t"]', line)
            fields |= dict.fromkeys(part for part in parts if not part.isascii())
            if len(fields) >= _FIELDS_TO_INSPECT:
                break
    return list(fields)


def _guess(fields: list[bytes], content: bytes) -> str:
    sample = b" ".join(fields)
    # Accents stand alone among plain letters; other scripts fill whole words.
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if 2 * in_words < len(re.findall(rb"[\x80-\xff]", sample)):
        return _WESTERN
    matches = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES)
    usable = (match.encoding for match in matches if _can_decode(content, match.encoding))
    return next(usable, _WESTERN)
