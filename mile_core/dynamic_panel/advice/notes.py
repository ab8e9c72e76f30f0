"""What a fit of the dynamic panel says about itself. Each note holds on real data too."""

from collections.abc import Mapping, Sequence

import numpy as np

from mile_core.numerics.arrays import Array, Mask

BEYOND_THE_PAPER = (
    "Regressors and unbalanced panels go beyond Moreira (2009). MILE is extended here by rotating "
    "only the directions that the regressors leave free, and correcting the rest with "
    "Lancaster's (2002) term. The regressors must be strictly exogenous."
)
# A normal interval is trusted if the likelihood is regular over this many errors each way.
_REACH = 4
ENOUGH_UNITS = 30  # For clustered errors.


def neighbourhood(rho: float, error: float) -> Array:
    """The estimate, and the two values of ρ at which `unreliable` inspects the likelihood."""
    return rho + _REACH * min(error, 1 + abs(rho)) * np.array([0, -1, 1])


def unreliable(
    heights: Array, on_boundary: Mask, peaks: Sequence[Mapping[str, float]]
) -> list[str]:
    """A warning where the profile is not the parabola that a standard error describes.

    The first two give the profile, and whether the best λ is zero, over `neighbourhood`.
    """
    parabola = _REACH**2 / 2
    if on_boundary[0]:
        why = "The maximum is on the boundary λ = 0, as is common in persistent panels"
    elif on_boundary.any():
        why = "The maximum is near the boundary λ = 0, as is common in persistent panels"
    elif heights[0] - heights[1:].max() < parabola / 2:
        why = "The likelihood is much flatter on one side than at its peak"
    elif any(peak["drop"] < parabola / 2 for peak in peaks):
        why = "Another value of ρ fits almost as well"
    else:
        return []
    return [f"{why}, so estimate ± 1.96 errors can be unreliable. Use the score interval for ρ."]


def second_peak(peak: Mapping[str, float]) -> str:
    lam = f", λ = {peak['lam']:.3g}" if "lam" in peak else ""
    return (
        f"The likelihood has a second local maximum at ρ = {peak['rho']:.3f}{lam}, lower by "
        f"{peak['drop']:.3g}."
    )


def few_clusters(units: int) -> list[str]:
    if units >= ENOUGH_UNITS:
        return []
    return [f"With only {units} units, errors that are clustered by unit tend to be too small."]


def system_assumes(regressors: int) -> str:
    extra = ", and that the regressors are unrelated to the unit effects" if regressors else ""
    return f"System GMM also assumes that each unit starts around its long-run mean{extra}."
