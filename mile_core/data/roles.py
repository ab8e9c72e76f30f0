"""Checks on which columns were chosen for which role."""

from collections.abc import Iterable, Mapping, Sequence

from mile_core.data.messages import quoted
from mile_core.data.table import cell_text
from mile_core.errors import MileError


def as_names(names: object) -> list[str]:
    """One name or several, as a list."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [cell_text(names)]
    return [cell_text(name) for name in names]


def refuse_two_roles(roles: Mapping[str, Sequence[str]]) -> None:
    taken: dict[str, str] = {}
    for role, names in roles.items():
        for name in names:
            if taken.setdefault(name, role) != role:
                raise MileError(
                    f"Column {quoted(name)} is chosen both as {taken[name]} and as {role}. "
                    "Give it one role."
                )
