"""What the views may claim of a design, and the reasons to give when a simulation disagrees."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

from mile_core.core.curves import TheoryCurve
from mile_core.core.protocols import Claim, Theory
from mile_core.core.words import number
from mile_core.iv.design import (
    METHODS,
    Design,
    covariance,
    group_sizes,
    halves,
    is_split,
    parameters_of,
    population,
)
from mile_core.iv.estimation.projections import noise_share
from mile_core.iv.theory.limits import Population
from mile_core.numerics.draws import EXCESS_KURTOSIS

_MWIV_BOUND = TheoryCurve("bound", "MWIV bound", "the MWIV bound")
_SIV_BOUND = TheoryCurve("other_bound", "SIV bound", "the SIV bound")
_MWIV_NORMAL = TheoryCurve("normal", "MWIV normal", "the MWIV normal curve")
_SIV_NORMAL = TheoryCurve("other_normal", "SIV normal", "the SIV normal curve")
_JACKKNIFE = ("hful", "ujive")
_FAR_FROM_NORMAL = "With instruments this weak, the estimates are far from normal."
_HARD_TO_DETECT = 2.5  # A concentration, in its standard errors.


class IvTheory(Theory[Design]):
    """The bounds and limits of section 4, and why a simulation may miss them."""

    wald_label = "Many-instrument"
    free_of_estimates = ("ar",)

    @property
    def truth(self) -> Mapping[str, float]:
        return {"beta": self.design.beta, "lam": self.design.lam}

    def parameters(self, method: str) -> Sequence[str]:
        return parameters_of(method)

    def bounds(self) -> Mapping[TheoryCurve, float]:
        design = self.design
        return {_MWIV_BOUND: design.variance_bound(), _SIV_BOUND: design.variance_bound(alpha=0)}

    def normal_approximations(self, parameter: str) -> Mapping[TheoryCurve, float]:
        design, i = self.design, list(self.truth).index(parameter)
        if design.lam == 0 or design.variance_ratio != 1:
            return {}
        shares = {
            _MWIV_NORMAL: noise_share(design.n, design.k, design.sigma_known),
            _SIV_NORMAL: 0,
        }
        # A known Σ leaves the errors' fourth moment in λ̂. An estimated one cancels it.
        noise = design.k / design.n * (1 - design.rho**2)
        extra = 0.0
        if parameter == "lam" and design.sigma_known:
            extra = EXCESS_KURTOSIS[design.errors] * noise**2 / design.n
        return {
            curve: math.sqrt(covariance(design, share)[i, i] + (extra if share else 0))
            for curve, share in shares.items()
        }

    def path_limit(self, path: str, step: Design, method: str, parameter: str) -> float:
        if path == "weak":
            step = dataclasses.replace(step, lam=0.0)
        return step.probability_limit(method, parameter, alpha=None if path == "mwiv" else 0)

    def path_destination(
        self, path: str, step: Design, method: str, parameter: str
    ) -> float | None:
        shrinks = path == "weak" and parameter == "lam"  # With the truth, as `path_notes` says.
        return None if shrinks else self.path_limit(path, step, method, parameter)

    def path_notes(self, path: str) -> list[str]:
        if path != "weak":
            return []
        return ["Along the weak path λ shrinks like 1/N, so more data bring no more information."]

    def limit_phrase(self, path: str, step: Design) -> str:
        return {"siv": "Under SIV", "mwiv": "Under MWIV", "weak": "With weak instruments"}[path]

    def has_moments(self, method: str, parameter: str | None = None) -> bool:
        """LIML and UJIVE have none, Fuller and HFUL do, and 2SLS has one per spare instrument."""
        if parameter == "lam":  # No estimate of it exceeds the first stage's explained variance.
            return True
        n, k = self.design.n, self.design.k
        return {"ols": n, "tsls": k, "fuller": n - k, "hful": n - k}.get(method, 0) >= 3

    def design_notes(self) -> list[str]:
        return [*self._variance_notes(), *self.strength_notes()]

    def _variance_notes(self) -> list[str]:
        design = self.design
        if design.variance_ratio == 1:
            return []
        note = (
            "MILE's likelihood does not allow for unequal variances, so its bounds and normal "
            "curves are withdrawn, and its intervals need not cover."
        )
        if design.imbalance:
            return [f"{note} With uneven leverage too, it can be inconsistent under MWIV."]
        return [f"{note} Leverage is even, so they do not bias it."]

    def strength_notes(self) -> list[str]:
        """That the instruments say little or nothing, if so."""
        design = self.design
        if design.lam == 0:
            return [
                "With λ = 0 the instruments say nothing about β"
                + (
                    ", and no estimator can find it."
                    if design.rho
                    else ". An estimator that settles on it owes that to ρ = 0: y₂ is exogenous."
                )
            ]
        if _signal_to_noise(design) < _HARD_TO_DETECT:
            return [
                f"The instruments are weak even in total: a concentration of Nλ = "
                f"{number(design.n * design.lam)} is hard to tell from none with K = {design.k:,}."
            ]
        return []

    def why_off(self, claim: Claim, subject: str, parameter: str) -> str | None:
        design = self.design
        many = design.k > 0.03 * design.n
        if reason := self._why_halves_matter(claim, subject, parameter):
            return reason
        if subject == "clr" and many and not design.sigma_known:
            return (
                "The conditional LR set treats the estimate of Σ as exact, which fails when K is "
                "a large share of N. Anderson–Rubin and the many-instrument interval allow for it."
            )
        rests_on_variance = subject in ("ar", "clr") or (claim, parameter) == ("coverage", "lam")
        if rests_on_variance and many and design.errors != "normal":
            return "With many instruments, that interval is right only for normal errors."
        if subject in ("ar", "clr"):
            return None
        if subject == "tsls" and claim != "spread" and design.rho and design.k > 2:
            return "The bias of 2SLS grows with K, and fades only as Nλ comes to dwarf it."
        if (subject, parameter) == ("mle", "lam"):
            return "The MLE of λ counts each instrument's noise as signal, until Nλ dwarfs K."
        ignores_many = subject in (_SIV_NORMAL.kind, "conventional") or (claim, subject) == (
            "coverage",
            "mle",
        )
        deviations = [*self.normal_approximations(parameter).values()]
        if ignores_many and deviations and deviations[0] > 1.07 * deviations[1]:
            return "The usual SIV formula leaves out the noise that many instruments add."
        if subject == "ols":
            return (
                "The bias of OLS moves with λ, which has yet to vanish."
                if claim == "limit"
                else None
            )
        uses_sigma = not design.sigma_known and subject not in _JACKKNIFE
        if uses_sigma and design.n - design.k < min(design.k, 100):
            return f"Σ is estimated from only N − K = {design.n - design.k} spare observations."
        if _signal_to_noise(design, subject) < 6:
            return _FAR_FROM_NORMAL
        both = design.variance_ratio != 1 and design.imbalance
        if claim == "limit" and both and subject not in _JACKKNIFE:
            return "With unequal variances and uneven leverage, the bias fades only as K/N does."
        return None

    def why_too_wide(self, subject: str, parameter: str) -> str | None:
        if subject not in ("ar", "clr") and _signal_to_noise(self.design) < _HARD_TO_DETECT:
            return _FAR_FROM_NORMAL
        return super().why_too_wide(subject, parameter)

    def _why_halves_matter(self, claim: Claim, subject: str, parameter: str) -> str | None:
        design = self.design
        if not is_split(design):
            return None
        if claim == "coverage" and design.variance_ratio != 1 and subject not in _JACKKNIFE:
            return "That interval assumes that all the errors have one variance."
        if claim == "limit" and _rounding_matters(design, subject, parameter):
            first, second = halves(design)
            return (
                f"Instruments come in whole numbers: the halves have {first.k:,} and {second.k:,}, "
                "which gives other leverages than the limit's."
            )
        uneven_tails = design.imbalance and design.errors != "normal" and design.k > 0.03 * design.n
        if claim != "limit" and uneven_tails and subject not in (*_JACKKNIFE, "tsls", "ols"):
            return "With uneven leverage, the many-instrument theory holds only for normal errors."
        return None

    def why_region_off(self, parameters: Sequence[str]) -> str | None:
        design = self.design
        if design.variance_ratio != 1:
            return "The regions assume that all the errors have one variance."
        if design.k <= 0.03 * design.n:
            return None
        if not design.sigma_known:
            return (
                "The likelihood treats the estimate of Σ as exact, which fails when K is a large "
                "share of N."
            )
        if design.errors != "normal":
            return "With many instruments, the regions are right only for normal errors."
        return None


def _signal_to_noise(design: Design, method: str = "mile") -> float:
    """The concentration Nλ, in standard errors of a method's estimate of it."""
    concentration = design.n * design.lam
    noise = design.n * noise_share(design.n, design.k, design.sigma_known)
    if method in _JACKKNIFE:  # It makes no use of Σ, and a row of high leverage adds much noise.
        noise = sum(k * rows / max(rows - k, 1) for rows, k in group_sizes(design))
    return concentration / math.sqrt(4 * concentration + 2 * noise)


def _rounding_matters(design: Design, method: str, parameter: str) -> bool:
    """Whether the halves' whole numbers of instruments move an estimator's limit."""
    if method not in METHODS or design.variance_ratio == 1:
        return False
    first, second = halves(design)
    actual = (first.k - second.k) / min(design.k, design.n - design.k)
    nominal = population(design, design.k / design.n)
    moved = dataclasses.replace(nominal, imbalance=actual)
    limit = Population.lam_limit if parameter == "lam" else Population.bias
    return abs(limit(moved, method) - limit(nominal, method)) > 0.01
