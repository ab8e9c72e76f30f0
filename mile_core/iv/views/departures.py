"""The two ways to leave the paper's assumptions: their controls, equation and sweeps."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from mile_core.core.controls import Slider, StopSlider
from mile_core.core.model import Departures
from mile_core.core.protocols import DesignGrid, even_steps
from mile_core.core.words import number
from mile_core.iv.design import Design
from mile_core.iv.simulation.sampler import IvSampler
from mile_core.iv.theory.claims import IvTheory
from mile_core.iv.theory.limits import error_spreads

CONTROLS = (
    StopSlider(
        "variance_ratio",
        "Variance ratio",
        1.0,
        [0.1, 0.2, 0.25, 0.33, 0.5, 0.67, 0.8, 1.0, 1.25, 1.5, 2.0, 3.0, 4.0, 5.0, 10.0],
        help="The variance of u in the first half of the rows, over that in the second half.",
    ),
    Slider(
        "imbalance",
        "Imbalance of leverage",
        *(0.0, 0.0, 0.9, 0.05),
        help="Each half of the rows has instruments of its own. Above 0 the first half has more of "
        "them, as when its judges hear fewer cases each.",
    ),
)


def equation(design: Design) -> str:
    """The model in LaTeX, with whichever departures are on."""
    parts = [r"y_1 = y_2\beta + u", r"y_2 = Z\pi + v_2", r"\lambda = \pi'Z'Z\pi/N"]
    if design.variance_ratio != 1:
        first, second = error_spreads(design.variance_ratio) ** 2
        parts.append(rf"\operatorname{{var}}(u) = {first:.3g}\text{{ or }}{second:.3g}")
    if design.imbalance:
        alpha = design.k / design.n
        gap = design.imbalance * min(alpha, 1 - alpha)
        parts.append(rf"\text{{leverage }}{alpha + gap:.3g}\text{{ or }}{alpha - gap:.3g}")
    return r",\quad ".join(parts)


class IvDepartures(Departures[Design]):
    """Unequal variances and uneven leverage, which bias MILE only together."""

    growth = "under MWIV"
    more = "more data"
    labels: ClassVar[Mapping[str, str]] = {
        "variance_ratio": "Unequal variances",
        "imbalance": "Uneven leverage",
    }

    def sweep(self, name: str) -> DesignGrid[Design]:
        """This design at each size of one departure."""
        vary = IvSampler(self.design).vary
        if name == "variance_ratio":
            ratios = np.geomspace(0.1, 10, 37).round(10).tolist()
            axis = "Variance of u in the first half of the rows ÷ the second"
            return vary(name, ratios, "variance ratio", axis, log=True)
        axis = "Imbalance of the instruments between the two halves"
        return vary(name, even_steps(0, 0.9, 37), "imbalance", axis)

    def cases(self) -> Mapping[str, Design]:
        """Each departure alone and both together, at the reader's own size or a typical one."""
        plain = replace(self.design, variance_ratio=1.0, imbalance=0.0)
        ratio = self.design.variance_ratio if self.design.variance_ratio != 1 else 4.0
        imbalance = self.design.imbalance or 0.8
        return {
            "Neither": plain,
            f"Variance × {number(ratio)}": replace(plain, variance_ratio=ratio),
            f"Imbalance {number(imbalance)}": replace(plain, imbalance=imbalance),
            "Both": replace(plain, variance_ratio=ratio, imbalance=imbalance),
        }

    def cases_note(self) -> str:
        """That it takes both departures to bias MILE, and any warning of weak instruments."""
        notes = ["Neither departure biases MILE alone, or under SIV, where K stays fixed."]
        if self.design.variance_ratio == 1 or not self.design.imbalance:
            notes.append("Set both under Assumptions to see them meet.")
        return " ".join([*notes, *IvTheory(self.design).strength_notes()])
