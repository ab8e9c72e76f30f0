"""A call on `mile_core.figures`, kept as data: it can be cached, run, or printed as Python."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mile_core.experiments.chunks import Progress
from mile_core.figures import Chart


@dataclass(frozen=True)
class ChartRequest:
    view: Callable[..., Chart]
    arguments: Mapping[str, Any]
    seconds: float = 0.0  # A rough cost.
    # How this differs from what the controls ask for.
    notices: Sequence[str] = ()
    # Cheaper versions to show while this one is computed.
    previews: Sequence["ChartRequest"] = field(default=(), repr=False)

    @property
    def key(self) -> tuple[object, ...]:
        return (self.view.__name__, *self.arguments.items())

    def run(self, progress: Progress | None = None) -> Chart:
        reports = "progress" in inspect.signature(self.view).parameters
        return self.view(**self.arguments, **({"progress": progress} if reports else {}))

    def python(self) -> str:
        """A script that gives this chart's numbers."""
        modules, lines = {"figures"}, []
        for name, value in self.arguments.items():
            prefix = ""
            if dataclasses.is_dataclass(value):
                model = type(value).__module__.split(".")[1]
                modules.add(model)
                prefix = f"{model}."
            lines.append(f"    {name}={prefix}{value!r},\n")
        return (
            f"from mile_core import {', '.join(sorted(modules))}\n\n"
            f"chart = figures.{self.view.__name__}(\n{''.join(lines)})\n"
            "print(chart.table)  # chart.figure is the plotly figure\n"
        )
