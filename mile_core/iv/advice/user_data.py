"""Instrumental variables on a user's data."""

import math
from typing import NamedTuple

import numpy as np

from mile_core import iv
from mile_core.core import words
from mile_core.core.controls import Switch
from mile_core.core.findings import Findings, Inference, span
from mile_core.core.user_data import Role, UserData
from mile_core.iv.studies.reduction import reduce_data
from mile_core.iv.views.pictures import likelihood_of

# Up to this K/N the conditional likelihood-ratio set covers, however weak the instruments.
_FEW_INSTRUMENTS = 0.1
# Instruments are weak by Staiger and Stock's rule that F should pass 10, unless they are so many
# that the concentration is far above its noise all the same. Then MILE's interval covers.
_RULE_OF_THUMB, _STRONG_IN_TOTAL = 10, 20
# With fewer degrees of freedom for Σ, only the Anderson–Rubin set allows for its error.
_ENOUGH_SPARE = 30
_NOTICEABLE = 1.15  # A ratio of two standard errors.
_CLUSTERED = (
    "Standard errors of β are clustered, and assume few instruments. The first-stage F and λ's "
    "error assume independent errors, so the instruments may be weaker than they look."
)


class Regime(NamedTuple):
    """How many and how strong the instruments are, which decides what can be trusted."""

    k: int
    spare: int  # N − K, less the controls.
    f: float
    clustered: bool

    @classmethod
    def of(cls, found: Findings) -> "Regime":
        fit, controls = next(iter(found.fits.values())), found.arguments["controls"]
        known, groups = fit.statistics, found.arguments["absorb"]
        spent = (0 if controls is None else controls.shape[1]) + (
            0 if groups is None else groups.nunique()
        )
        k = int(known["instruments"])
        spare = max(fit.n - spent - k, 1)
        return cls(k, spare, known["first_stage_f"], "clusters" in known)

    @property
    def many(self) -> bool:
        return self.k > 1 and self.k > _FEW_INSTRUMENTS * (self.k + self.spare)

    @property
    def concentration(self) -> float:
        return max(self.k * (self.f - 1), 0)

    @property
    def weak(self) -> bool:
        noise = math.sqrt(self.k * (1 + self.k / self.spare))
        return self.f < _RULE_OF_THUMB and self.concentration < _STRONG_IN_TOTAL * noise

    @property
    def crowded(self) -> bool:
        """Whether errors that assume few instruments, and 2SLS's bias, can be far out."""
        return self.k - 2 > math.sqrt(self.concentration) / 2

    @property
    def best_set(self) -> str | None:
        if self.clustered:
            return None
        if not self.many:
            return "clr"
        return "ar" if self.weak or self.spare < _ENOUGH_SPARE else None


def _infer(found: Findings) -> Inference:
    regime = Regime.of(found)
    doubted = set(found.fits) - {"ols"} if regime.weak else set()
    if regime.crowded:
        doubted |= set(found.fits) - {"ols"} if regime.clustered else {"tsls", "mle"}
    unreliable = {(method, name) for method in doubted for name in ("beta", "lam")}
    notes = [_CLUSTERED] if regime.clustered else _footnotes(found, regime)
    sets = {"mile": regime.best_set} if regime.best_set else {}
    return Inference(regime.clustered, sets, unreliable, notes)


def _footnotes(found: Findings, regime: Regime) -> list[str]:
    allowing = [found.labels[method] for method in ("mile", "md", "fuller") if method in found.fits]
    many = f"; those of {words.listing(allowing)} allow for many instruments" if allowing else ""
    robust = ", ".join(
        f"{found.labels[method]} {words.number(fit.robust_std_errors['beta'], 2)}"
        for method, fit in found.fits.items()
    )
    return [
        f"Standard errors assume independent errors of one variance{many}.",
        f"Those robust to heteroskedasticity assume few instruments: {robust}.",
        *(
            f"The 95% {found.labels[kind]} is {span(each)}."
            for kind, each in found.sets.items()
            if (kind != regime.best_set or "mile" not in found.fits)
            and not (kind == "clr" and regime.many)
        ),
    ]


def _interpret(found: Findings) -> list[str]:
    regime, fit = Regime.of(found), found.fits["mile"]
    sentences = [
        f"MILE puts the effect of one unit of {found.columns['beta']} at {found.lead('beta')}.",
        f"The first-stage F is {words.number(regime.f)}{_advice(regime)}.",
    ]
    if regime.many and not regime.clustered:
        sentences.append(
            "With instruments this many beside the observations, the conditional likelihood-ratio "
            "set would cover too seldom."
        )
    shown = found.reported("mile", "beta").interval
    if shown and not shown.bounded:
        sentences.append("An unbounded set means that the instruments may carry no information.")
    if "ar" in found.sets and not found.sets["ar"].intervals and not regime.clustered:
        sentences.append(
            "The Anderson–Rubin set is empty: no β fits all the instruments, so one may be invalid."
        )
    plain, robust = fit.std_errors["beta"], fit.robust_std_errors["beta"]
    if regime.clustered and math.isfinite(plain):
        errors = f"{words.number(robust, 2)}, against {words.number(plain, 2)}"
        sentences.append(f"The clustered standard error is {errors} with independent errors.")
    elif not regime.crowded and robust > _NOTICEABLE * plain:
        errors = f"{words.number(plain, 2)} to {words.number(robust, 2)}"
        sentences.append(
            f"Allowing for unequal variances raises the standard error from {errors}, so the "
            "interval may be too short."
        )
    pull = "; so many instruments pull it towards OLS" if regime.crowded else ""
    return sentences + found.rival("tsls", "beta", f"2SLS gives {{}}{pull}.")


def _advice(regime: Regime) -> str:
    if regime.weak:
        instead = ", and no set here allows for clusters" if regime.clustered else "; the set holds"
        return f": weak instruments, so estimate ± 1.96 errors can be unreliable{instead}"
    if regime.clustered and regime.crowded:
        return f", on {regime.k:,} instruments: too many for clustered errors to be reliable"
    if regime.best_set is None and not regime.clustered:
        return f", on {regime.k:,} instruments: enough for MILE's interval, which allows for many"
    return ""


def _design(found: Findings) -> dict[str, float]:
    """The design's errors have variance 1, so λ is restated in units of var(v2)."""
    beta, lam = found.fits["mile"].params[["beta", "lam"]].tolist()
    given = {name: value for name, value in found.arguments.items() if name != "clusters"}
    data = reduce_data(sigma=None, **given).data
    to_structural = np.array([[1, data.offset - beta], [0, 1]])
    (var_u, covariance), (_, var_v2) = to_structural @ data.sigma[0] @ to_structural.T
    errors = {"rho": float(covariance / np.sqrt(var_u * var_v2)), "sigma_known": False}
    return {"n": data.n, "k": data.k, "beta": beta, "lam": float(lam / var_v2), **errors}


USER_DATA = UserData(
    command="iv",
    summary="instrumental variables, with one endogenous regressor",
    package=iv,
    reader="read_iv",
    roles=(
        Role("y", "Outcome", several=False, required=True),
        Role("x", "Endogenous regressor", several=False, required=True),
        Role("instruments", "Instruments", required=True),
        Role("controls", "Controls", "The exogenous regressors."),
        Role(
            "cluster",
            "Cluster by",
            "Errors may be correlated among rows with the same label.",
            several=False,
            numeric=False,
        ),
        Role(
            "absorb",
            "Absorb the effects of",
            "A fixed effect for each label, without dummies.",
            several=False,
            numeric=False,
            rare=True,
        ),
        Role(
            "categorical",
            "Numbers that are categories",
            "Text and true/false columns become dummies without being listed here.",
            numeric=False,
            rare=True,
        ),
        Role(
            "interact",
            "Interact the instruments with",
            "Gives each category its own first stage. Its dummies join the controls.",
            numeric=False,
            rare=True,
        ),
        Switch("constant", "Include a constant", True),
    ),
    arguments=("y1", "y2", "z", "controls", "clusters", "absorb"),
    example="card",
    assumptions=(
        "Given the controls, the instruments affect the outcome only through the regressor.",
        "The effect β is the same for every observation.",
        "The errors' covariance is estimated, so MILE is LIML.",
        "The standard errors of MILE, Fuller and minimum distance allow for many instruments. Like "
        "both confidence sets, they need independent errors of one variance.",
        "Robust and clustered standard errors drop that, but need few and strong instruments.",
    ),
    confidence_sets={"clr": "conditional likelihood-ratio set", "ar": "Anderson–Rubin set"},
    infer=_infer,
    interpret=_interpret,
    likelihood=likelihood_of,
    design=_design,
)
