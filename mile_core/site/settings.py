"""Reading controls' values from the query part of an address."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from mile_core.core.controls import Control

_LONGEST_QUOTE = 40


class Settings:
    """Remembers which controls were read, and what in the address could not be used."""

    def __init__(self, raw: Mapping[str, str]) -> None:
        self._raw = dict(raw)
        self._problems: list[str] = []
        self.controls: dict[str, Control] = {}
        self.values: dict[str, Any] = {}

    def read(self, control: Control) -> Any:
        """A control's value from the address, or else its default. An unusable one is noted."""
        value = control.default
        if control.name in self._raw:
            text = self._raw[control.name]
            try:
                value = control.parse(text)
            except ValueError as allowed:
                self._problems.append(
                    f"{control.name}={_quoted(text)} is not {allowed}, so it is set to "
                    f"{control.text(value) or 'nothing'}."
                )
        self.controls[control.name], self.values[control.name] = control, value
        return value

    def problems(self) -> list[str]:
        """Call this once every control has been read."""
        unknown = [_quoted(name) for name in self._raw if name not in self.controls]
        ignored = [f"This page has no setting called {', '.join(unknown[:5])}."] if unknown else []
        return self._problems + ignored

    def texts(self, *, defaults: bool) -> dict[str, str]:
        """The values as they are written in an address, with or without those at their defaults."""
        return {
            name: control.text(self.values[name])
            for name, control in self.controls.items()
            if self.values[name] != control.default or (defaults and control.text(control.default))
        }

    def query(self) -> str:
        """Spells out every value, so that the link outlives any change of defaults."""
        return urlencode(self.texts(defaults=True), safe=",:")


def _quoted(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"
