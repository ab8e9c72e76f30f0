"""The Invariance view: the data move along an orbit, and only some statistics notice."""

import numpy as np
import pandas as pd

from mile_core.core import checks, words
from mile_core.core.protocols import AnyDesign
from mile_core.errors import MileError
from mile_core.figures import canvas, style
from mile_core.figures.chart import Chart, Spec
from mile_core.registry import model_of, pictures_of, theory_of

_FRAMES = 21
_SHOWN_ENTRIES = 12
_RIVAL_LOOK = "ols"


def invariance_view(design: AnyDesign, *, amount: float = 1.0, seed: int = 0) -> Chart:
    """Move one sample by an element of its model's group, refitting at every step of the way.

    Args:
        design: Any model's design; a small one is easiest to read.
        amount: How far along the orbit to go, from 0.01 to 1.
        seed: Picks the sample and the move.

    Example:
        >>> from mile_core import dynamic_panel, figures
        >>> table = figures.invariance_view(dynamic_panel.Design(n=30)).table
        >>> bool(table["mile"].std() < 1e-12 < table["other"].std())
        True
    """
    theory = theory_of(design)
    if reason := theory.why_no_estimates():
        raise MileError(reason)
    orbit = pictures_of(design).orbit(checks.seed(seed))
    amounts = np.linspace(0, checks.number("amount", amount, 0.01, 1), _FRAMES)
    stops = [orbit.at(float(each)) for each in amounts]
    invariants = np.array([stop.invariant for stop in stops])
    mile, rival = np.array([[stop.mile, stop.rival] for stop in stops]).T
    entries = invariants[:, :_SHOWN_ENTRIES].T

    def moving(step: int) -> list[Spec]:
        so_far = slice(step + 1)
        x, grey = amounts[so_far], {"color": style.GREY, "width": 2}
        return [
            *canvas.data_traces(stops[step].plot),
            *(canvas.line(x, entry[so_far], grey, **canvas.panel(1)) for entry in entries),
            canvas.line(x, mile[so_far], style.stroke("mile", 4), "MILE", **canvas.panel(2)),
            canvas.line(
                x, rival[so_far], style.stroke(_RIVAL_LOOK), orbit.rival_name, **canvas.panel(2)
            ),
        ]

    symbol = style.symbol(theory.headline)
    along = canvas.axis("Size of the move", canvas.span(amounts, 0.02))
    axes = [
        canvas.data_axes([stop.plot for stop in stops]),
        (along, canvas.axis(orbit.invariant_name, canvas.span(entries))),
        (along, canvas.axis(f"Estimate of {symbol}", canvas.span([mile, rival], 0.15))),
    ]
    layout = canvas.side_by_side(axes, ["The data", "The maximal invariant", "Two estimators"])
    last = moving(_FRAMES - 1)
    frames = [[{"x": t["x"], "y": t["y"]} for t in moving(step)] for step in range(_FRAMES)]
    names = [f"{each:.2f}" for each in amounts]
    spec = canvas.animated(
        canvas.figure(orbit.action, last, layout), range(len(last)), frames, names, 120
    )

    drift = np.abs(invariants - invariants[0]).max(axis=1)
    change = f"only by rounding ({words.number(drift.max(), 1)})" if drift.any() else "not at all"
    has_mle = "mle" in model_of(design).methods
    reading = (
        f"Recomputed from the moved data, the invariant changes {change}, and MILE goes from "
        f"{words.number(mile[0], 6)} to {words.number(mile[-1], 6)}. The other estimator is not "
        f"invariant: it wanders between {words.number(rival.min())} and "
        f"{words.beside(rival.max(), rival.min())}. Staying put is not the cure, though: every "
        f"function of the invariant does{', the MLE included' if has_mle else ''}. "
        "The cure is to maximise the invariant's own likelihood, whose parameters do not multiply "
        "as the sample grows."
    )
    table = pd.DataFrame(
        {"amount": amounts, "mile": mile, "other": rival, "invariant_change": drift}
    )
    return Chart(spec, table, reading)
