"""The profile likelihood of any panel, for drawing."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mile_core.core.pictures import Likelihood
from mile_core.core.results import Estimates
from mile_core.dynamic_panel.advice.notes import NO_PEAK
from mile_core.dynamic_panel.general import estimators
from mile_core.dynamic_panel.general.likelihood import SpellLikelihood
from mile_core.dynamic_panel.general.panel import PanelArrays, Within
from mile_core.dynamic_panel.views import pictures
from mile_core.errors import MileError
from mile_core.numerics.arrays import Array
from mile_core.numerics.roots import pieces_below_zero


def likelihood_of(
    y: ArrayLike, time_effects: bool = False, *, x: ArrayLike | None = None, lags: int = 1
) -> Likelihood:
    """MILE's with one variance, beside the within estimator's."""
    if lags > 1:
        raise MileError(
            "The likelihood is drawn for one lag. With more, the score interval shows which values "
            "of the persistence the data allow."
        )
    panel = PanelArrays.of(y, x, time_effects)
    if panel.plain:
        return pictures.likelihood_of(panel.y, time_effects)
    invariant, within = SpellLikelihood.of(panel), Within.of(panel.by_unit, time_effects)
    if not len(peaks := invariant.peaks):
        raise MileError(f"{NO_PEAK} The score interval shows which values of ρ the data allow.")

    def ordinary(rho: Array) -> Array:
        return -len(within.lag) / 2 * (np.log(within.squares(rho) / len(within.lag)) + 1)

    def as_batch(values: pd.Series) -> dict[str, Array]:
        return {name: np.array([value]) for name, value in values.items()}

    # The picture stops where Lancaster's term lifts the profile above its peak.
    top = invariant.profile(peaks[:1]) + 1e-3
    grid = np.unique(np.concatenate([invariant.scan[0], peaks]))
    below = pieces_below_zero(lambda rho: invariant.profile(rho) - top, grid)
    fits = {"mile": estimators.mile(panel), "mle": estimators.mle(panel)}
    return Likelihood(
        loglik=lambda theta: invariant.loglik(
            np.ravel(theta["rho"]), np.ravel(theta["sigma2"])
        ).reshape(np.shape(theta["rho"])),
        estimates={
            method: Estimates(as_batch(f.params), as_batch(f.std_errors))
            for method, f in fits.items()
        },
        profiles={"rho": {"mile": invariant.profile, "mle": ordinary}},
        domain={
            "rho": next((low, high) for low, high in below if low <= peaks[0] <= high),
            "sigma2": (0, np.inf),
        },
        other_peaks=invariant.lesser_peaks,
    )
