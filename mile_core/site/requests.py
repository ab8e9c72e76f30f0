"""A call on `mile_core.figures`, kept as data: it can be cached, run, or printed as Python."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mile_core.errors import MileError
from mile_core.experiments.chunks import Progress
from mile_core.figures import Chart
from mile_core.site.pins import with_ghost

# A pinned chart stays the same while a slider moves, so it is not computed for every position.
_PINNED: dict[object, Chart] = {}
_MOST_PINNED = 32


@dataclass(frozen=True)
class ChartRequest:
    """A call on one of the views, which can be cached or sent to a worker."""

    view: Callable[..., Chart]
    arguments: Mapping[str, Any]
    seconds: float = 0.0  # A rough cost.
    # How this differs from what the controls ask for.
    notices: Sequence[str] = ()
    # Cheaper versions to show while this one is computed.
    previews: Sequence["ChartRequest"] = field(default=(), repr=False)
    # The same view at pinned settings, and how they differ in words.
    pinned: "ChartRequest | None" = None
    pinned_at: str = ""

    @property
    def key(self) -> tuple[object, ...]:
        """What tells this request from every other in the cache."""
        return (
            self.view.__name__,
            *self.arguments.items(),
            self.pinned and self.pinned.key,
            self.pinned_at,
        )

    def run(self, progress: Progress | None = None) -> Chart:
        """Compute the chart."""
        reports = "progress" in inspect.signature(self.view).parameters
        chart = self.view(**self.arguments, **({"progress": progress} if reports else {}))
        if self.pinned is None:
            return chart
        try:
            if (key := self.pinned.key) not in _PINNED:
                _PINNED[key] = self.pinned.run(progress)
            ghost = _PINNED[key]
        except MileError as reason:
            note = f"The pinned settings have no chart. {reason}"
            return dataclasses.replace(chart, notes=(note, *chart.notes))
        if len(_PINNED) > _MOST_PINNED:
            _PINNED.clear()
        return with_ghost(chart, ghost, self.pinned_at)

    def python(self) -> str:
        """A script that gives this chart's numbers."""
        modules, calls = {"figures"}, ""
        for variable, request in (("chart", self), ("pinned", self.pinned)):
            if request is None:
                continue
            calls += f"{variable} = figures.{request.view.__name__}(\n"
            for name, value in request.arguments.items():
                prefix = ""
                if dataclasses.is_dataclass(value):
                    model = type(value).__module__.split(".")[1]
                    modules.add(model)
                    prefix = f"{model}."
                calls += f"    {name}={prefix}{value!r},\n"
            calls += f")\nprint({variable}.table)  # {variable}.figure is the plotly figure\n"
        return f"from mile_core import {', '.join(sorted(modules))}\n\n{calls}"
