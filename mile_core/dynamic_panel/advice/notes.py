"""What a fit of the dynamic panel says about itself. Each note holds on real data too."""

from collections.abc import Mapping, Sequence

import numpy as np

from mile_core.core.notes import Note, regressor
from mile_core.numerics.arrays import Array, Mask

# The kinds of note after which estimate ± 1.96 errors is not reported.
DOUBTS = ("irregular", "no_peak", "singular_weight", "crowded", "lagged_outcome")
ENOUGH_UNITS = 30  # For clustered errors.
# A normal interval is trusted if the likelihood is regular over this many errors each way.
_REACH = 4

BEYOND_THE_PAPER = Note(
    "beyond_the_paper",
    "Regressors, more lags and unbalanced panels go beyond Moreira (2009). MILE is extended here "
    "by rotating only the directions that the regressors leave free, and correcting the rest with "
    "Lancaster's (2002) term. The regressors must be strictly exogenous.",
)
NO_PEAK = Note("no_peak", "The likelihood has no peak in this panel: it rises with ρ everywhere.")
FLATTEST = Note(
    "no_peak",
    "{cause} The estimate is where it rises least, and has no standard error. Use the score "
    "interval for ρ.",
    cause=NO_PEAK,
)
ON_BOUNDARY = "The maximum is on the boundary λ = 0, as is common in persistent panels"


def neighbourhood(rho: float, error: float) -> Array:
    """The estimate, and the two values of ρ at which `shape` inspects the likelihood."""
    return rho + _REACH * min(error, 1 + abs(rho)) * np.array([0, -1, 1])


def shape(heights: Array, on_boundary: Mask, peaks: Sequence[Mapping[str, float]]) -> list[Note]:
    """Any other peaks, after a warning if the profile is no parabola, as a standard error assumes.

    The first two give the profile, and whether the best λ is zero, over `neighbourhood`.
    """
    parabola, others = _REACH**2 / 2, list(map(_second_peak, peaks))
    if on_boundary[0]:
        why = ON_BOUNDARY
    elif on_boundary.any():
        why = "The maximum is near the boundary λ = 0, as is common in persistent panels"
    elif heights[0] - heights[1:].max() < parabola / 2:
        why = "The likelihood is much flatter on one side than at its peak"
    elif any(peak["drop"] < parabola / 2 for peak in peaks):
        why = "Another value of ρ fits almost as well"
    else:
        return others
    return [irregular(why), *others]


def irregular(why: str) -> Note:
    """The warning against a normal interval."""
    text = "{why}, so estimate ± 1.96 errors can be unreliable. Use the score interval for ρ."
    return Note("irregular", text, why=why)


def _second_peak(peak: Mapping[str, float]) -> Note:
    place = "ρ = {rho:.3f}, λ = {lam:.3g}" if "lam" in peak else "ρ = {rho:.3f}"
    text = "The likelihood has a second local maximum at " + place + ", lower by {drop:.3g}."
    return Note("second_peak", text, **peak)


def lagged_outcome(position: int) -> Note:
    """The warning against a regressor that is a lag of y."""
    text = (
        "{x} is a lag of the outcome, which is not strictly exogenous: the estimates are biased, "
        "and no long-run effect is given. Leave it out, and raise the model's own lags."
    )
    return Note("lagged_outcome", text, x=regressor(position))


def few_clusters(units: int) -> list[Note]:
    """A warning where clustered errors rest on too few units."""
    if units >= ENOUGH_UNITS:
        return []
    text = "With only {units} units, errors that are clustered by unit tend to be too small."
    return [Note("few_clusters", text, units=units)]


def crowding(
    method: str, instruments: int, units: int, singular: bool, crowded: bool
) -> list[Note]:
    """A warning where a GMM estimator has too many instruments for its units."""
    if singular and method != "arellano_bond":
        kind = "singular_weight"
        text = (
            "{units:,} units, or those in the thinnest periods, are too few for {instruments:,} "
            "instruments: the weight matrix is singular, "
        )
        if method == "ahn_schmidt":
            text += "so this is the first step."
        else:
            text += "a generalised inverse stands in, and the standard errors are unreliable."
    elif crowded:
        kind = "crowded"
        text = (
            "There are more instruments ({instruments:,}) than units ({units:,}): so many pull the "
            "estimate towards the within estimator."
        )
    else:
        return []
    return [Note(kind, text, instruments=instruments, units=units)]


def cut_short(first: int, last: int) -> Note:
    """That fewer instruments were used than asked for."""
    text = (
        "Every lag in every period would be too many instruments in a panel this long, so they are "
        "limited to lags {first} to {last}, collapsed to one instrument for each lag."
    )
    return Note("cut_short", text, first=first, last=last)


def pooled_variances(periods: int, variances: int) -> Note:
    """That some neighbouring periods share a variance."""
    text = (
        "Neighbouring periods share a variance here: there are {variances} for {periods} periods."
    )
    return Note("pooled_variances", text, periods=periods, variances=variances)


def system_assumes(exogenous: bool) -> Note:
    """What the moments in levels need, with or without strictly exogenous regressors."""
    text = "The moments in levels assume that each unit starts around its long-run mean"
    if exogenous:
        text += ", and that the strictly exogenous regressors are unrelated to the unit effects"
    return Note("system_assumes", text + ".")
