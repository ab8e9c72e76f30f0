"""The four model pages: their controls, equations and choices of view."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mile_core import dynamic_panel, iv, stationary_panel, transformation
from mile_core.core.controls import Choice, Control, Slider, StopSlider, Switch, round_stops
from mile_core.core.protocols import AnyDesign
from mile_core.figures.words import number


@dataclass(frozen=True)
class ModelPage:
    path: str
    title: str
    equation: str  # LaTeX
    design: Callable[..., AnyDesign]
    # Named after the design's fields. The first few are always in sight.
    sliders: Sequence[Control]
    more: Sequence[Control]
    paths: Mapping[str, str]  # Labels by comma-separated paths.
    # For the home page's card.
    incidental: str
    group: str
    invariant: str
    trouble: str
    # The small design that /invariance moves around.
    orbit_design: AnyDesign
    # Quantities derived from the sliders, shown beside them.
    readout: Callable[[Any], str | None] = lambda design: None
    # Mends sliders that clash, returning the fields and what to say about it.
    reconcile: Callable[[dict[str, Any]], tuple[dict[str, Any], list[str]]] = lambda f: (f, [])


def _units(default: int, most: int) -> StopSlider:
    return StopSlider(
        "n", "Units N", default, round_stops(2, most), help="How many units are followed."
    )


def _regressors(default: int, least: int) -> Slider:
    return Slider("k", "Regressors K", default, least, 5, help="The slopes are β₁, −β₁/2, β₁/4, …")


def _fewer_instruments(fields: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    most = fields["n"] - 2
    if fields["k"] <= most:
        return fields, []
    return fields | {"k": most}, [f"K must stay below N, so K = {most:,} is used."]


_PANEL_PATHS = {"n": "N grows", "t": "T grows", "both": "Both grow"}
_SIGMA2 = StopSlider("sigma2", "Error variance σ²", 1.0, round_stops(0.01, 100))
_FIRST_SLOPE = Slider("beta", "First slope β₁", 1.0, -3.0, 3.0, 0.1)
_ERRORS = Choice(
    "errors",
    "Errors",
    "normal",
    {"normal": "Normal", "chi2": "Skewed: χ²(1)", "t": "Heavy tails: t(5)"},
    help="Each is scaled to mean 0 and the same variance. MILE assumes normal errors throughout.",
)

DYNAMIC_PANEL = ModelPage(
    path="dynamic-panel",
    title="Dynamic panel",
    equation=r"y_{it} = \rho\,y_{i,t-1} + \eta_i + u_{it},\quad y_{i0}=0,\quad"
    r"\lambda = \overline{\eta_i^2}/\sigma^2",
    design=dynamic_panel.Design,
    sliders=(
        _units(500, 1_000_000),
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
        _SIGMA2,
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
        _ERRORS,
    ),
    paths=_PANEL_PATHS,
    incidental="one effect ηᵢ for each unit",
    group="rotations across units",
    invariant="the T × T matrix Y′Y",
    trouble="With T fixed, the MLE of ρ is inconsistent, and so is BCOLS, built for long panels.",
    orbit_design=dynamic_panel.Design(n=30, t=5),
    readout=lambda d: (
        "Growing effects set λ = N, whatever this slider says." if d.effects == "growing" else None
    ),
)

IV = ModelPage(
    path="iv",
    title="Instrumental variables",
    equation=r"y_1 = y_2\beta + u,\quad y_2 = Z\pi + v_2,\quad \lambda = \pi'Z'Z\pi/N",
    design=iv.Design,
    sliders=(
        StopSlider("n", "Observations N", 500, round_stops(10, 1_000_000)),
        StopSlider("k", "Instruments K", 50, round_stops(1, 900_000, (1, 2, 3, 4, 5, 7, 9))),
        StopSlider(
            "lam",
            "Instrument strength λ",
            0.2,
            [0.0, *round_stops(0.01, 10)],
            help="The variance of y₂ that the instruments explain; the rest has variance 1.",
        ),
        Slider("rho", "Endogeneity ρ", 0.8, -0.95, 0.95, 0.05, help="The correlation of u and v₂."),
        Slider("beta", "Effect β", 1.0, -3.0, 3.0, 0.1),
    ),
    more=(
        Switch(
            "sigma_known",
            "Σ is known",
            True,
            help="With the errors' covariance Σ known, MILE is LIMLK. With Σ estimated it is LIML.",
        ),
        _ERRORS,
    ),
    paths={"siv,mwiv": "SIV and MWIV", "siv,mwiv,weak": "Add weak instruments"},
    incidental="one first-stage coefficient πₖ for each instrument",
    group="rotations of the instruments' coordinates",
    invariant="the 2 × 2 matrix of Y projected on the instruments",
    trouble="With many instruments, 2SLS and the MLE of λ are inconsistent, and the usual "
    "intervals are too short. The MLE of β survives.",
    orbit_design=iv.Design(n=200, k=12, lam=0.3),
    readout=lambda d: (
        f"α = K/N = **{number(d.k / d.n)}** · concentration Nλ = **{number(d.n * d.lam)}**"
    ),
    reconcile=_fewer_instruments,
)

STATIONARY_PANEL = ModelPage(
    path="stationary-panel",
    title="Stationary panel",
    equation=r"y_{it} = \eta_i + x_{it}'\beta + u_{it},\quad u_{it} = \rho\,u_{i,t-1} + e_{it},"
    r"\quad \operatorname{var}(e_{it}) = \sigma^2",
    design=stationary_panel.Design,
    sliders=(
        _units(100, 1_000_000),
        Slider("t", "Periods T", 4, 2, 30),
        _regressors(1, least=0),
        Slider("rho", "Error autocorrelation ρ", 0.5, -0.95, 0.95, 0.05),
        Switch("rho_known", "ρ is known", False, help="Then only β and σ² are estimated."),
    ),
    more=(_FIRST_SLOPE, _SIGMA2),
    paths=_PANEL_PATHS,
    incidental="one level ηᵢ for each unit",
    group="a shift of each unit's outcomes",
    invariant="each unit's first differences",
    trouble="With T fixed, the MLEs of σ² and ρ are inconsistent. That of β survives.",
    orbit_design=stationary_panel.Design(n=40, t=5),
)

TRANSFORMATION = ModelPage(
    path="transformation",
    title="Transformation model",
    equation=r"\eta_i(y_{it}) = x_{it}'\beta + u_{it},\quad u_{it} \sim N(0,1),\quad"
    r"\eta_i \text{ increasing}",
    design=transformation.Design,
    sliders=(
        _units(100, 10_000),
        Slider("t", "Periods T", 4, 2, 20),
        _regressors(2, least=1),
        _FIRST_SLOPE,
        Choice(
            "warp",
            "Each unit's scale",
            "scale",
            {
                "shift": "Shifted only",
                "scale": "Shifted and stretched",
                "exponential": "Exponential",
                "cubic": "Cubic",
                "compress": "Compressed",
            },
            help="How y is made from the latent x′β + u. Ranks, and so MILE, are the same for all.",
        ),
    ),
    more=(),
    paths=_PANEL_PATHS,
    incidental="a whole increasing function ηᵢ for each unit",
    group="increasing maps of each unit's outcomes",
    invariant="each unit's ranks",
    trouble="Within OLS mixes β with the units' unknown scales, and finds a multiple of it.",
    orbit_design=transformation.Design(n=40, t=5, warp="shift"),
)

MODELS = {page.path: page for page in (DYNAMIC_PANEL, IV, STATIONARY_PANEL, TRANSFORMATION)}
