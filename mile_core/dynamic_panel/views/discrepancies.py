"""Why a simulated dynamic panel may contradict its large-sample theory."""

import math

from mile_core.core.protocols import Claim
from mile_core.dynamic_panel.balanced import gmm
from mile_core.dynamic_panel.design import GMM_METHODS, Design, broken_assumptions, seen_lam
from mile_core.dynamic_panel.simulation.shocks import usable_lags
from mile_core.dynamic_panel.theory import asymptotics
from mile_core.numerics.draws import EXCESS_KURTOSIS

_NEAR = 4  # Standard errors.


def why_off(design: Design, claim: Claim, subject: str, parameter: str) -> str | None:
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
        advice = " The robust and score intervals allow for them." * (parameter == "rho")
        return f"That interval assumes normal errors, and these have heavier tails.{advice}"
    if not is_near_zero:
        return None
    advice = " The score interval allows for that." * (parameter == "rho")
    return (
        "Here λ cannot be told from 0, the edge of its range. Estimates pile up on that edge, "
        f"where they behave like pooled OLS, so no normal law or bound describes them.{advice}"
    )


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


def _for_gmm(design: Design, claim: Claim, method: str) -> str | None:
    limit = design.probability_limit(method)
    if math.isnan(limit):
        return "The instruments tell nothing about ρ at these values."
    if claim != "limit" and (limit != design.rho or design.noise or design.serial):
        return "Its moment conditions do not hold here."
    if gmm.moment_count(method, usable_lags(design)) > design.n / 10:
        return "GMM has many moment conditions here for so few units, which biases it."
    return None
