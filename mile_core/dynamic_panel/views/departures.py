"""The four ways to break the paper's assumptions: their controls, equation and sweeps."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from mile_core.core.controls import Choice, Slider, StopSlider
from mile_core.core.model import Departures
from mile_core.core.protocols import DesignGrid, even_steps
from mile_core.core.words import number
from mile_core.dynamic_panel.design import STARTS, Design, lam_n, why_not_stationary
from mile_core.dynamic_panel.simulation.sampler import DynamicSampler
from mile_core.errors import MileError

_START = Choice(
    "start",
    "Start",
    "zero",
    {"zero": "At zero, as in the paper", "stationary": "Stationary"},
    help="Under a stationary start each unit begins around its own long-run mean, η/(1 − ρ).",
)
_VARIANCE_RATIO = StopSlider(
    "variance_ratio",
    "Last variance ÷ first",
    1.0,
    [0.1, 0.2, 0.25, 0.33, 0.5, 0.67, 0.8, 1.0, 1.25, 1.5, 2.0, 3.0, 4.0, 5.0, 10.0],
    help="The error variance changes evenly from σ² in period 1 to this many times σ² in period T.",
)
_NOISE = Slider(
    "noise",
    "Measurement error",
    *(0.0, 0.0, 2.0, 0.05),
    help="The variance of an error in every recorded y, in units of σ².",
)
_SERIAL = Slider(
    "serial",
    "Serial correlation θ",
    *(0.0, -0.9, 0.9, 0.05),
    help="Each error carries θ times the shock of the period before.",
)
CONTROLS = (_START, _VARIANCE_RATIO, _NOISE, _SERIAL)


def equation(design: Design) -> str:
    """The model in LaTeX, with the design's departures written out."""
    y, shock = "y^*" if design.noise else "y", "e" if design.serial else "u"
    parts = [
        rf"{y}_{{it}} = \rho\,{y}_{{i,t-1}} + \eta_i + u_{{it}}",
        rf"{y}_{{i0}}" + ("=0" if design.start == "zero" else r"\text{ stationary}"),
        r"\lambda = \overline{\eta_i^2}/\sigma^2",
    ]
    if design.serial:
        parts.append(rf"u_{{it}} = e_{{it}} {design.serial:+.3g}\,e_{{i,t-1}}")
    if design.variance_ratio != 1:
        ends = rf"\text{{ from }}\sigma^2\text{{ to }}{design.variance_ratio:.3g}\,\sigma^2"
        parts.append(rf"\operatorname{{var}}({shock}_{{it}}){ends}")
    if design.noise:
        parts.append(r"y_{it} = y^*_{it} + m_{it}")
        parts.append(rf"\operatorname{{var}}(m_{{it}}) = {design.noise:.3g}\,\sigma^2")
    return r",\quad ".join(parts)


def reconcile(fields: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The sliders' fields with a zero start if ρ allows no other, and a notice of that."""
    if fields["start"] == "stationary" and (reason := why_not_stationary(fields["rho"])):
        return fields | {"start": "zero"}, [f"{reason} The units start at zero instead."]
    return fields, []


class DynamicDepartures(Departures[Design]):
    """Another start, a changing variance, measurement error and serial correlation."""

    labels: ClassVar[Mapping[str, str]] = {
        "variance_ratio": "Changing variance",
        "noise": "Measurement error",
        "serial": "Serial correlation",
        "start": "Start",
    }

    def sweep(self, name: str) -> DesignGrid[Design]:
        design, vary = self.design, DynamicSampler(self.design).vary
        # A limit takes longer in a long panel, where the curves are also smoother.
        steps = 36 if design.t <= 12 else 12 if design.t <= 20 else 6
        if name == "variance_ratio":
            ratios = np.geomspace(0.1, 10, steps + 1).round(10).tolist()
            axis = "Error variance in the last period ÷ the first"
            return vary(name, ratios, "variance ratio", axis, log=True)
        if name == "noise":
            axis = "Variance of measurement error ÷ σ²"
            return vary(name, even_steps(0, 2, steps + 1), "noise", axis)
        if name == "serial":
            axis = "θ, the share of a shock that carries into the next period"
            return vary(name, even_steps(-0.9, 0.9, steps + 1), "θ", axis)
        if reason := why_not_stationary(design.rho):
            raise MileError(f"{reason} Move ρ between −1 and 1 to compare the two starts.")
        designs = tuple(replace(design, start=start) for start in STARTS)
        return DesignGrid(
            "start", "How the units start", (0, 1), designs, STARTS.index(design.start)
        )

    def size_names(self, name: str) -> tuple[str, ...]:
        return ("Zero start", "Stationary start") if name == "start" else ()

    def cases(self) -> Mapping[str, Design]:
        plain = self._plain
        starts = STARTS[:1] if why_not_stationary(plain.rho) else STARTS
        by_start = {f"{start.capitalize()} start": replace(plain, start=start) for start in starts}
        return by_start | self._other_cases(plain)

    def cases_for(self, method: str) -> Mapping[str, Design | None]:
        if method != "blundell_bond" or not self._start_spoils_system_gmm:
            return self.cases()
        # The bias that the start causes belongs in the start's column alone.
        if why_not_stationary(self.design.rho):
            return {**self.cases(), **dict.fromkeys(self._other_cases(self._plain))}
        return {**self.cases(), **self._other_cases(replace(self._plain, start="stationary"))}

    def cases_note(self) -> str:
        note = (
            "The table gives the large-sample bias under one departure at a time. Its last three "
            f"columns have your {self.design.start} start."
        )
        unsettled = why_not_stationary(self.design.rho)
        if self._start_spoils_system_gmm:
            instead = "has no entry there" if unsettled else "gets a stationary one there"
            note += f" That alone biases system GMM, which therefore {instead}."
        return f"{note} {unsettled}" if unsettled else note

    @property
    def _plain(self) -> Design:
        return replace(self.design, variance_ratio=1.0, noise=0.0, serial=0.0)

    @property
    def _start_spoils_system_gmm(self) -> bool:
        return self.design.start == "zero" and lam_n(self.design) > 0

    def _other_cases(self, plain: Design) -> dict[str, Design]:
        """Each departure but the start, at the reader's own size or else a typical one."""
        ratio = self.design.variance_ratio if self.design.variance_ratio != 1 else 2.0
        noise, serial = self.design.noise or 0.5, self.design.serial or 0.3
        return {
            f"Variance × {number(ratio)}": replace(plain, variance_ratio=ratio),
            f"Measurement error {number(noise)}": replace(plain, noise=noise),
            f"Serial θ = {number(serial)}": replace(plain, serial=serial),
        }
