"""Why a simulated dynamic panel may contradict its large-sample theory."""

import math
from collections.abc import Sequence

from mile_core.core.protocols import Claim
from mile_core.dynamic_panel.balanced import gmm
from mile_core.dynamic_panel.design import (
    GMM_METHODS,
    Design,
    broken_assumptions,
    period_variance_bound,
    seen_lam,
)
from mile_core.dynamic_panel.simulation.shocks import usable_lags
from mile_core.dynamic_panel.theory import asymptotics
from mile_core.numerics.draws import EXCESS_KURTOSIS

_NEAR = 4  # Standard errors.
_ON_THE_EDGE = (
    "Here λ cannot be told from 0, the edge of its range. Estimates pile up on that edge, where "
    "they behave like pooled OLS, so no normal law or bound describes them."
)


def why_off(design: Design, claim: Claim, subject: str, parameter: str) -> str | None:
    """The reason for `Theory.why_off`, or None if theory knows of none."""
    if subject == "mile_variances":
        return _for_period_variances(design, claim)
    if subject == "other_bound":
        return (
            "That bound is for long panels. In a short one, each unit's climb from its start "
            "towards its own level tells more about ρ."
        )
    if subject in GMM_METHODS:
        return _for_gmm(design, claim, subject)
    if subject in ("mle", "bcols"):
        is_short = claim == "coverage" and design.n > design.t
        return "A regression's standard error is right only in a long panel." if is_short else None
    if claim == "coverage" and broken_assumptions(design):
        return "That interval rests on the assumptions that are broken here."
    if subject == "score":
        return None
    trusts_normality = claim == "coverage" and subject in ("mile", "likelihood_ratio")
    is_near_zero = _is_near_zero(design)
    if trusts_normality and _feels_kurtosis(design, parameter) and not is_near_zero:
        advice = " The robust and score intervals allow for them." if parameter == "rho" else ""
        return f"That interval assumes normal errors, and these have heavier tails.{advice}"
    if not is_near_zero:
        return None
    return (
        f"{_ON_THE_EDGE} The score interval allows for that."
        if parameter == "rho"
        else _ON_THE_EDGE
    )


def why_region_off(design: Design, parameters: Sequence[str]) -> str | None:
    """The reason for `Theory.why_region_off`, or None if the region should cover."""
    if broken_assumptions(design):
        return "The regions rest on the assumptions that are broken here."
    if design.errors != "normal":
        return (
            "The regions assume normal errors. These have heavier tails, so σ² and λ vary more "
            "than the likelihood believes."
        )
    if "lam" in parameters and _is_near_zero(design):
        return "Here λ cannot be told from 0, the edge of its range, which cuts the regions off."
    return None


def lam_error(design: Design) -> float:
    """The large-sample standard error of MILE's λ, which does not depend on σ²."""
    variance = asymptotics.inverse_information(design.rho, 1.0, seen_lam(design), design.t)[2, 2]
    return math.sqrt(variance / (design.n * design.t))


def _is_near_zero(design: Design) -> bool:
    lam = seen_lam(design)
    # A large λ has a large error too when units are few, but it is nowhere near the edge.
    return lam < 2 and not lam > _NEAR * lam_error(design)


def _feels_kurtosis(design: Design, parameter: str) -> bool:
    kurtosis, values = EXCESS_KURTOSIS[design.errors], (design.rho, seen_lam(design), design.t)
    if parameter != "rho":
        return kurtosis > 0
    return asymptotics.rho_variance(*values, kurtosis) > 1.1 * asymptotics.rho_variance(*values, 0)


def _for_period_variances(design: Design, claim: Claim) -> str | None:
    if design.noise or design.serial:
        if claim == "limit":
            return "Its likelihood is wrong here, and can have two peaks of almost one height."
        return "Its likelihood does not allow for measurement error or serial correlation."
    lam, t = seen_lam(design), design.t
    # An error in ρ̂ moves λ̂ by about this much, as it does with one variance.
    slope = 2 * asymptotics.lag_sums(design.rho, t).f1 * (1 + lam * t) / (t * (t - 1))
    through_rho = abs(slope) * math.sqrt(period_variance_bound(design) / (design.n * t))
    if _is_near_zero(design):
        return _ON_THE_EDGE
    if lam < 2 and not lam > 2 * _NEAR * through_rho:
        return (
            "Its likelihood can have a second peak near λ = 0, and in some samples that one wins."
        )
    if design.n < 30:
        return "With so few units, each period's variance is estimated poorly."
    return None


def _for_gmm(design: Design, claim: Claim, method: str) -> str | None:
    limit = design.probability_limit(method)
    if math.isnan(limit):
        return "The instruments tell nothing about ρ at these values."
    if claim != "limit" and (limit != design.rho or design.noise or design.serial):
        return "Its moment conditions do not hold here."
    if gmm.moment_count(method, usable_lags(design)) > design.n / 10:
        return "GMM has many moment conditions here for so few units, which biases it."
    return None
