"""Reading lesson files: TOML front matter between +++ lines, then four Markdown sections."""

import os
import re
import tomllib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from mile_core.errors import MileError
from mile_core.registry import MODELS
from mile_core.site import glossary
from mile_core.site.pages import PAGES, request_at, split_address
from mile_core.site.settings import Settings

COURSE = "The incidental parameter problem"
SHIPPED = Path(__file__).parent / "lesson_texts"
_SECTIONS = ("predict", "explanation", "exercise", "solution")
_FIELDS = {
    "question": str,
    "title": str,
    "preset": str,
    "sliders": list,
    "choices": list,
    "answer": int,
    "listed": bool,
}
_KINDS = {
    str: "text in quotes",
    list: "a list of texts",
    int: "a whole number",
    bool: "true or false",
}
_MOST_BYTES = 100_000


@dataclass(frozen=True)
class Lesson:
    """One lesson file. Its four sections and its choices are Markdown."""

    slug: str
    question: str  # Its name until the reveal.
    title: str  # Its claim.
    preset: str  # The address of its chart.
    sliders: tuple[str, ...]  # Controls of that page which the student may move.
    choices: tuple[str, ...]
    answer: int  # An index into `choices`.
    predict: str
    explanation: str
    exercise: str
    solution: str
    listed: bool  # If not, only its address opens it.

    @property
    def page(self) -> str:
        """The path of the page whose chart the lesson shows."""
        return split_address(self.preset)[0]

    @property
    def settings(self) -> dict[str, str]:
        """The preset's settings, as its address spells them."""
        return split_address(self.preset)[1]

    @property
    def simulates_estimates(self) -> bool:
        """Whether its chart is of one design's estimates, so that students can draw samples."""
        return self.page in ("", *MODELS)

    @property
    def opening_terms(self) -> str:
        """Markdown. A definition's first sentence says what a thing is; more would be a hint."""
        terms = glossary.terms_in(" ".join([self.question, self.predict, *self.choices]))
        firsts = {term: meaning.partition(". ")[0].rstrip(".") for term, meaning in terms.items()}
        return "\n".join(f"- **{term}**: {meaning}." for term, meaning in firsts.items())

    @property
    def text(self) -> str:
        """All of its words, in which to look for terms."""
        sections = (getattr(self, name) for name in _SECTIONS)
        return " ".join([self.question, self.title, *self.choices, *sections])


def all_lessons(
    folder: Path | None = None, *, opened: str | None = None
) -> tuple[dict[str, Lesson], list[str]]:
    """Lessons by slug in order of file name, and why any file was left out.

    A file in the lecturer's `folder` with the slug of a shipped lesson replaces it. Of the unlisted
    lessons, only the one whose slug is `opened` is among them.
    """
    own = folder or os.environ.get("MILE_LESSONS")
    paths = [*SHIPPED.glob("*.md"), *(Path(own).glob("*.md") if own else [])]
    chosen = {_slug(path): path for path in sorted(paths, key=lambda p: p.parent != SHIPPED)}
    lessons, problems = {}, []
    for slug, path in sorted(chosen.items(), key=lambda item: item[1].name):
        try:
            lessons[slug] = _read_once(path, path.stat().st_mtime_ns)
        except (MileError, OSError) as error:
            problems.append(f"{path.name}: {getattr(error, 'strerror', error)}")
    return {s: each for s, each in lessons.items() if each.listed or s == opened}, problems


def _slug(path: Path) -> str:
    return re.sub(r"^\d+[a-z]?-", "", path.stem)


@lru_cache(maxsize=256)
def _read_once(path: Path, modified: int) -> Lesson:
    return read_lesson(path)


def read_lesson(path: Path) -> Lesson:
    """The lesson in a file, or a `MileError` that names the file's first mistake."""
    if path.stat().st_size > _MOST_BYTES:
        raise MileError(f"A lesson may hold at most {_MOST_BYTES:,} bytes.")
    parts = re.split(r"(?m)^\+\+\+[ \t]*$", _decoded(path.read_bytes()), maxsplit=2)
    if len(parts) < 3 or parts[0].strip():
        raise MileError("The file must start with its title and preset between two +++ lines.")
    header = _header(parts[1])
    # Streamlit centres an equation only if its dollar signs are on lines of their own.
    body = re.sub(r"(?m)^\$\$(.+)\$\$[ \t]*$", r"$$\n\1\n$$", parts[2])
    pieces = re.split(rf"(?mi)^##[ \t]*({'|'.join(_SECTIONS)})[ \t]*$", body)
    names, texts = [name.lower() for name in pieces[1::2]], [t.strip() for t in pieces[2::2]]
    if sorted(names) != sorted(_SECTIONS) or not all(texts) or pieces[0].strip():
        headings = ", ".join(f"## {name.capitalize()}" for name in _SECTIONS)
        raise MileError(f"The text must be exactly these sections, none empty: {headings}.")
    return Lesson(
        slug=_slug(path),
        question=header.get("question", "").strip() or header["title"],
        title=header["title"],
        preset=header["preset"],
        sliders=tuple(header.get("sliders", ())),
        choices=tuple(header.get("choices", ())),
        answer=header.get("answer", 1) - 1,
        listed=header.get("listed", True),
        **dict(zip(names, texts, strict=True)),
    )


def _decoded(raw: bytes) -> str:
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise MileError(f"Line {line} is not UTF-8. Save the file again as UTF-8.") from error
    return re.sub(r"\r\n?", "\n", text)


def _header(text: str) -> dict[str, Any]:
    try:
        header = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise MileError(f"The part between the +++ lines is not valid TOML: {error}.") from error
    for name, value in header.items():
        if name not in _FIELDS:
            raise MileError(f"Unknown field {name!r}. The fields are {', '.join(_FIELDS)}.")
        items = value if isinstance(value, list) else []
        if type(value) is not _FIELDS[name] or not all(isinstance(item, str) for item in items):
            raise MileError(f"{name} must be {_KINDS[_FIELDS[name]]}.")
    for name in ("title", "preset"):
        if not header.get(name):
            raise MileError(f"The lesson has no {name}.")
    if header.get("choices") and not 1 <= header.get("answer", 0) <= len(header["choices"]):
        raise MileError("answer must be the number of the right choice, counting from 1.")

    request_at(header["preset"])
    page, query = split_address(header["preset"])
    PAGES[page](settings := Settings(query))
    if unknown := [name for name in header.get("sliders", ()) if name not in settings.controls]:
        raise MileError(f"/{page} has no control {unknown[0]!r}: {', '.join(settings.controls)}.")
    return header
