"""Notes and refusals as values. Code decides on their kinds, and a sentence is made last."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mile_core.errors import MileError


class Column(NamedTuple):
    """A variable in a note. A model knows it only by its symbol or position; a user by its name."""

    key: str  # An argument such as "y", or a slope such as "beta_2".
    fallback: str = ""  # What it is called without the user's names, if not by its key.


@dataclass(frozen=True, init=False)
class Note:
    """Something that needs saying.

    Example:
        >>> note = Note("constant", "{y} is constant in {n:,} units.", y=Column("y"), n=1200)
        >>> str(note), note.worded({"y": "“wage”"})
        ('y is constant in 1,200 units.', '“wage” is constant in 1,200 units.')
    """

    kind: str
    template: str  # For `str.format`. A user's text belongs in `facts`, never here.
    facts: tuple[tuple[str, Any], ...]

    def __init__(self, kind: str, template: str, /, **facts: Any) -> None:
        vars(self).update(kind=kind, template=template, facts=tuple(facts.items()))

    def __getitem__(self, name: str) -> Any:
        return dict(self.facts)[name]

    def __str__(self) -> str:
        return self.worded({})

    def worded(self, names: Mapping[str, str]) -> str:
        """The sentence, with each `Column` under the name that `names` has for its key."""
        values = {}
        for field, fact in self.facts:
            if isinstance(fact, Column):
                fact = names.get(fact.key, fact.fallback or fact.key)
            elif isinstance(fact, Note):
                fact = fact.worded(names)
            values[field] = fact
        return self.template.format(**values)


class Refusal(MileError):
    """A `MileError` whose cause is a `Note`.

    Attributes:
        note: The cause.
        instead: What else to call, which is left unsaid where every method is tried anyway.
    """

    def __init__(self, note: Note, instead: str = "") -> None:
        super().__init__(note, instead)
        self.note, self.instead = note, instead

    def __str__(self) -> str:
        return f"{self.note} {self.instead}".strip()


def cause_of(error: MileError) -> Note:
    """The note behind any error. One that has only a message is of the kind "refused"."""
    if isinstance(error, Refusal):
        return error.note
    return Note("refused", "{message}", message=str(error))


def by_kind(notes: Iterable[tuple[int, Note]]) -> list[dict[int, Note]]:
    """Notes at numbered places, in one group for each kind, in order of first appearance."""
    groups: dict[str, dict[int, Note]] = {}
    for place, note in notes:
        groups.setdefault(note.kind, {})[place] = note
    return list(groups.values())


def regressor(position: int) -> Column:
    """The regressor in this column of x, counted from 0."""
    return Column(f"beta_{position + 1}", f"Regressor {position + 1}")
