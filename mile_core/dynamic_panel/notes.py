"""What a fit of the dynamic panel says about itself. Each note holds on real data too."""

from collections.abc import Callable, Mapping

from mile_core.numerics.arrays import Array

BEYOND_THE_PAPER = (
    "Regressors and unbalanced panels go beyond Moreira (2009). MILE is extended here by rotating "
    "only the directions that the regressors leave free, and correcting the rest with "
    "Lancaster's (2002) term. The regressors must be strictly exogenous."
)
_USE_THE_SCORE = "estimate ± 1.96 standard errors is unreliable. Use the score interval for ρ."


def unreliable(
    profile: Callable[[Array], Array], rho: float, error: float, lams: Array
) -> list[str]:
    """A warning where the likelihood is far from the parabola that a standard error describes."""
    if len(lams) and not lams.any():
        return [f"The maximum is on the boundary λ = 0, where {_USE_THE_SCORE}"]
    return []


def second_peak(peak: Mapping[str, float]) -> str:
    lam = f", λ = {peak['lam']:.3g}" if "lam" in peak else ""
    return (
        f"The likelihood has a second local maximum at ρ = {peak['rho']:.3f}{lam}, lower by "
        f"{peak['drop']:.3g}."
    )


def system_assumes(regressors: int) -> str:
    extra = ", and that the regressors are unrelated to the unit effects" if regressors else ""
    return f"System GMM also assumes that each unit starts around its long-run mean{extra}."
