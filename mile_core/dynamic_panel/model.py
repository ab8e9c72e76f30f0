"""All that the rest of the project needs to know of the dynamic panel."""

import math
from collections.abc import Mapping, Sequence

from mile_core.core import controls, panels
from mile_core.core.controls import Choice, Slider, StopSlider, round_stops
from mile_core.core.curves import ASYMPTOTIC_NORMAL, TheoryCurve
from mile_core.core.model import MILE, MINIMUM_DISTANCE, MLE, Model, Page, Style
from mile_core.core.notes import Note
from mile_core.core.panels import PanelTheory
from mile_core.core.protocols import Claim
from mile_core.core.words import listing, number
from mile_core.dynamic_panel.advice.user_data import USER_DATA
from mile_core.dynamic_panel.balanced import gmm, period_variances
from mile_core.dynamic_panel.design import (
    GMM_METHODS,
    Design,
    broken_assumptions,
    effects_drown_distance,
    parameters_of,
    period_variance_bound,
    seen_lam,
    true_values,
    why_imprecise,
)
from mile_core.dynamic_panel.simulation.sampler import DynamicSampler
from mile_core.dynamic_panel.simulation.shocks import usable_lags
from mile_core.dynamic_panel.theory import asymptotics, limits
from mile_core.dynamic_panel.views import departures, discrepancies
from mile_core.dynamic_panel.views.pictures import DynamicPictures
from mile_core.numerics.draws import EXCESS_KURTOSIS

_BOUND = TheoryCurve("bound", "Fixed-T bound", "the fixed-T bound")
_LONG_PANEL_BOUND = TheoryCurve(
    "other_bound", "Hahn–Kuersteiner bound 1 − ρ²", "the Hahn–Kuersteiner bound 1 − ρ²"
)
_OWN_VARIANCE = TheoryCurve(
    "variance", "MILE's variance with these errors", "MILE's variance with these errors"
)
_IF_NORMAL = TheoryCurve("other_normal", "Normal-errors curve", "the normal-errors curve")
_PERIOD_BOUND = TheoryCurve(
    "bound", "Bound with period variances", "the bound with period variances"
)
_PERIOD_NORMAL = TheoryCurve("normal", "Period-variance normal", "the period-variance normal curve")


class DynamicTheory(PanelTheory[Design]):
    """Theorems 5.2 to 5.4, and where each estimator stands under each departure."""

    rate_label = "NT"

    @property
    def truth(self) -> Mapping[str, float]:
        return true_values(self.design)

    def parameters(self, method: str) -> Sequence[str]:
        return parameters_of(method)

    @property
    def rate(self) -> float:
        return self.design.n * self.design.t

    def bounds(self) -> Mapping[TheoryCurve, float]:
        design = self.design
        bounds = {
            _BOUND: design.variance_bound(),
            _LONG_PANEL_BOUND: 1 - design.rho**2 if abs(design.rho) < 1 else math.nan,
        }
        if design.errors != "normal":
            bounds[_OWN_VARIANCE] = self._rho_variance()
        return dict.fromkeys(bounds, math.nan) if broken_assumptions(design) else bounds

    def _rho_variance(self) -> float:
        design = self.design
        kurtosis = EXCESS_KURTOSIS[design.errors]
        return asymptotics.rho_variance(design.rho, seen_lam(design), design.t, kurtosis)

    def normal_approximations(self, parameter: str) -> Mapping[TheoryCurve, float]:
        design = self.design
        if broken_assumptions(design):
            return {}
        if parameter == "rho":
            variances = {ASYMPTOTIC_NORMAL: self._rho_variance()}
            if variances[ASYMPTOTIC_NORMAL] > 1.1 * design.variance_bound():
                variances[_IF_NORMAL] = design.variance_bound()
            return {curve: math.sqrt(each / self.rate) for curve, each in variances.items()}
        if design.errors != "normal":
            return {}
        position = list(self.truth).index(parameter)
        variance = asymptotics.inverse_information(**self.truth, t=design.t)[position, position]
        if parameter == "lam" and self._lam_varies:
            variance += 2 * seen_lam(design) ** 2 * design.t
        return {ASYMPTOTIC_NORMAL: math.sqrt(variance / self.rate)}

    def rival_bounds(self, method: str) -> Mapping[TheoryCurve, float]:
        if method != "mile_variances":
            return {}
        # Its score has no squared errors in it, so this variance holds for any law of the errors.
        return {_PERIOD_BOUND: period_variance_bound(self.design)}

    def rival_normals(self, method: str, parameter: str) -> Mapping[TheoryCurve, float]:
        if method != "mile_variances":
            return {}
        return {_PERIOD_NORMAL: math.sqrt(period_variance_bound(self.design) / self.rate)}

    @property
    def _lam_varies(self) -> bool:
        """Whether λ_N differs from sample to sample."""
        design = self.design
        return design.start == "stationary" or (design.effects == "random" and design.lam > 0)

    def path_destination(
        self, path: str, step: Design, method: str, parameter: str
    ) -> float | None:
        if path == "n":
            return self.path_limit(path, step, method, parameter)
        growing = path == "both" and step.effects == "growing" and step.start == "zero"
        known = limits.long_panel_limits(step)
        if not broken_assumptions(step) and (path == "both" or not self._lam_varies):
            known["lam"] = math.inf if growing else seen_lam(step)
        holds = known.get("rho") == step.rho
        if method in ("mile", "mle", "bcols"):
            return known.get(parameter) if holds or not growing else None
        if method == "mile_variances":
            return None if step.noise or step.serial else step.rho
        if method == "arellano_bond":
            # Once its instruments outnumber the units, it is the within estimator.
            return known.get(parameter) if path == "t" or (holds and abs(step.rho) < 1) else None
        if method == "md" and abs(step.rho) < 1 and seen_lam(step) > 0:
            if path == "t":  # It leans on the first few periods, which a longer panel leaves be.
                return None if step.effects == "growing" else math.nan
            return None if broken_assumptions(step) or growing else known[parameter]
        return None  # The two-step estimators run out of room.

    def path_notes(self, path: str) -> list[str]:
        if path == "n" or self.design.variance_ratio == 1:
            return []
        return [
            "At every T the variance makes its whole change between the first period and the "
            "last, so a longer panel has the same shocks under a gentler trend."
        ]

    def has_moments(self, method: str, parameter: str | None = None) -> bool:
        if method in GMM_METHODS:
            # Linear GMM has a variance only with three moments. Quadratic moments restrain it.
            least = 2 if method == "ahn_schmidt" else 3
            if 0 < gmm.moment_count(method, usable_lags(self.design)) < least:
                return False
        return (method, parameter) != ("md", "lam") and self.design.n * (self.design.t - 1) > 2

    def design_notes(self) -> list[str]:
        design, notes = self.design, []
        if broken := broken_assumptions(design):
            notes.append(
                f"MILE's likelihood does not allow for {listing(broken)}, so its bounds and normal "
                "curve are withdrawn, and its intervals need not cover."
            )
            if not (design.noise or design.serial or self.why_unavailable("mile_variances")):
                notes[-1] += " Period-variance MILE does allow for it."
        elif math.isinf(design.variance_bound()):
            notes.append(
                "With λ = 0 here the information matrix is singular: the bound is infinite, and "
                "MILE converges more slowly than 1/√N. Prefer the score interval to estimate ± "
                "1.96 errors, robust or not."
            )
        elif seen_lam(design) < 2 * discrepancies.lam_error(design):
            where = "is within two standard errors of 0," if seen_lam(design) else "= 0 is"
            notes.append(
                f"λ {where} the boundary of its range. There MILE's bound, its normal curve and "
                "estimate ± 1.96 errors, robust or not, can all mislead. Prefer the score interval."
            )
        if design.start == "stationary":
            notes.append(
                "MILE subtracts each unit's initial value. After a stationary start that leaves "
                f"λ = {number(seen_lam(design))}, whatever the size of the effects: only the GMM "
                "estimators feel those."
            )
        return notes

    def method_notes(self, method: str) -> list[Note]:
        design = self.design
        if method == "mile_variances" and (design.noise or design.serial):
            text = (
                "It allows for a changing variance, but not for measurement error or serial "
                "correlation."
            )
            return [Note("other_departure", text)]
        if method == "md" and effects_drown_distance(design):
            text = (
                "Its σ² keeps a spread about its median that no N removes. With λ = N, the "
                "effects' products with the errors never average out, though they may be small."
            )
            return [Note("lasting_spread", text)]
        if method not in GMM_METHODS:
            return []
        notes = gmm.crowding_notes(method, design.n, usable_lags(design))
        if (design.noise or design.serial) and design.probability_limit(method) != design.rho:
            text = (
                "Its instruments are invalid: y two periods back is correlated with the change in "
                "the error."
            )
            notes.append(Note("invalid_instruments", text))
        if method == "blundell_bond" and design.start == "zero" and seen_lam(design):
            text = (
                "Its moments in levels need a stationary start, and fail when units start at zero."
            )
            notes.append(Note("zero_start", text))
        return notes

    def why_off(self, claim: Claim, subject: str, parameter: str) -> str | None:
        reason = discrepancies.why_off(self.design, claim, subject, parameter)
        if subject == _IF_NORMAL.kind and not reason:
            return "MILE's standard error trusts that curve, but these errors have heavier tails."
        return reason

    def why_region_off(self, parameters: Sequence[str]) -> str | None:
        return discrepancies.why_region_off(self.design, parameters)

    def why_no_estimates(self) -> str | None:
        return why_imprecise(self.design)

    def why_fails(self, method: str) -> str:
        if method == "mile_variances":
            return period_variances.WHY_FITS_FAIL
        return super().why_fails(method)

    def why_unavailable(self, method: str) -> Note | None:
        if method == "mile_variances":
            return period_variances.why_unavailable(self.design.t)
        if method not in GMM_METHODS:
            return None
        return gmm.why_unavailable(method, self.design.n, usable_lags(self.design))


_PAGE = Page(
    path="dynamic-panel",
    equation=departures.equation,
    sliders=(
        panels.units_slider(500, 1_000_000),
        StopSlider(
            "t",
            "Periods T",
            5,
            [*range(2, 11), 12, 15, 20, 25, 30, 40, 50, 75, 100, 150, 200],
            help="Periods after the initial value.",
        ),
        Slider("rho", "Persistence ρ", 0.5, -1.0, 1.1, 0.05, help="ρ = 1 is a unit root."),
        StopSlider(
            "lam",
            "Size of the effects λ",
            4.0,
            [0.0, *round_stops(0.05, 100, (1, 2, 3, 4, 5, 7))],
            help="The mean square of the unit effects η, in units of the error variance.",
        ),
    ),
    more=(
        controls.SIGMA2,
        Choice(
            "effects",
            "Effects",
            "random",
            {
                "random": "Random: η ~ N(0, λσ²)",
                "fixed": "Fixed: exactly λ",
                "growing": "Growing: λ = N",
            },
        ),
        controls.ERRORS,
    ),
    assumptions=departures.CONTROLS,
    paths=panels.PATHS,
    scenarios={
        "Nickell's bias": "start=stationary&methods=mle",
        "Long panels cure the MLE": "along=t&start=stationary",
        "Near a unit root": "start=stationary&rho=0.9&errors=t&view=sampling&methods=none",
        "MILE loses to GMM": "start=stationary&variance_ratio=0.2&rho=0.6&lam=0.5"
        "&methods=arellano_bond",
        "System GMM needs its start": "view=departures&departure=start&reps=200"
        "&methods=arellano_bond,blundell_bond",
    },
    incidental="one effect ηᵢ for each unit",
    group="rotations across units",
    invariant="the T × T matrix Y′Y",
    trouble="With T fixed, the MLE of ρ is inconsistent, and so is BCOLS, built for long panels.",
    orbit_design=Design(n=30, t=5),
    readout=lambda d: (
        "Growing effects set λ = N, whatever this slider says." if d.effects == "growing" else None
    ),
    reconcile=departures.reconcile,
)

MODEL = Model(
    title="Dynamic panel",
    design=Design,
    methods={
        "mile": MILE,
        "mle": MLE,
        "bcols": Style("BCOLS", "#009e73", "dashdot", "diamond"),
        "arellano_bond": Style("Arellano–Bond", "#cc79a7", "longdash", "triangle-left"),
        "arellano_bond_two_step": Style(
            "Two-step Arellano–Bond", "#9467bd", "longdashdot", "cross"
        ),
        "ahn_schmidt": Style("Ahn–Schmidt", "#e69f00", "12px,4px,3px,4px,3px,4px", "x"),
        "md": MINIMUM_DISTANCE,
        "blundell_bond": Style("System GMM", "#b5534c", "16px,5px,5px,5px", "triangle-right"),
        "mile_variances": Style("Period-variance MILE", "#8fb31d", "9px,3px", "pentagon"),
    },
    default_methods=("mile", "mle", "bcols"),
    intervals={
        "likelihood_ratio": Style("Likelihood ratio", "#6fb7b0", "3px,3px", "triangle-up"),
        "robust": Style("Robust", "#a07850", "9px,9px", "star"),
        "score": Style("Score", "#8f9440", "14px,4px", "triangle-down"),
    },
    symbols={"rho": "ρ", "sigma2": "σ²", "lam": "λ", "t": "T"},
    sampler=DynamicSampler,
    theory=DynamicTheory,
    pictures=DynamicPictures,
    page=_PAGE,
    user_data=USER_DATA,
    departures=departures.DynamicDepartures,
)
