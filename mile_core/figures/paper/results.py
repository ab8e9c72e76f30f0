"""The sixteen results in the paper's order: what each says, needs, and is checked by."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mile_core.core.controls import Slider, StopSlider, round_stops
from mile_core.figures.paper import section3, section4, section5
from mile_core.figures.paper.comparisons import Evidence


@dataclass(frozen=True)
class Breach:
    """The condition that one click breaks."""

    condition: str
    action: str  # The switch's label.
    effect: str  # Why the check should then fail.


@dataclass(frozen=True, kw_only=True)
class Result:
    """A numbered result. Its check takes `broken`, `seed`, and the sliders' values by name."""

    name: str
    claim: str
    statement: str
    other_conditions: Sequence[str]
    breach: Breach
    check: Callable[..., Evidence]
    sliders: Sequence[Slider | StopSlider]
    # The models' pages, and those of their views that show the result. The best come first.
    models: Sequence[str]
    views: Sequence[str]
    remark: str = ""
    seconds: float = 0.1  # A rough cost.

    @property
    def slug(self) -> str:
        """Its name in an address, such as theorem-5.1."""
        return self.name.lower().replace(" ", "-")

    @property
    def section(self) -> int:
        """The number of the section that it stands in."""
        return int(self.name.split()[1].split(".")[0])


SECTIONS = {
    3: "Transformations within units",
    4: "Instrumental variables",
    5: "The dynamic panel",
}

_RHO = Slider("rho", "Persistence ρ", 0.5, -0.8, 0.8, 0.1)
_AMOUNT = Slider("amount", "Size of the rotation", 0.5, 0.1, 1.0, 0.1, help="1 is a right angle.")
_ALPHA = Slider("alpha", "Instruments: α = K/N", 0.2, 0.0, 0.6, 0.1, help="At 0, K is 5.")
_EFFECTS = StopSlider("lam", "Size of the effects λ", 2.0, round_stops(1.0, 10))


def _strength(default: float, low: float, high: float) -> StopSlider:
    return StopSlider("lam", "Instrument strength λ", default, round_stops(low, high))


_SKEWED = Breach(
    "normal errors",
    "Make the errors skewed",
    "With χ² errors the invariant has another law, and the pattern of the incidental parameters "
    "can matter again.",
)
_STRETCHED = Breach(
    "the move is a rotation or a reflection",
    "Stretch as well as rotate",
    "A stretch is not in the group: it changes both the invariant and λ.",
)

_ALL = [
    Result(
        name="Lemma 3.1",
        claim="With independent units, the usual theory applies",
        statement="When the invariant likelihood is a product over units and has no incidental "
        "parameters left, MILE is an ordinary maximum likelihood estimator. It is consistent and "
        "asymptotically normal, and its variance is the inverse of the information.",
        other_conditions=[
            "the convergence is uniform",
            "the objective is smooth, and the truth interior",
        ],
        breach=Breach(
            "the objective's limit peaks at the truth",
            "Use the ordinary likelihood",
            "With every effect estimated, the objective still converges, but peaks elsewhere.",
        ),
        check=section3.standard_theory,
        sliders=[Slider("t", "Periods T", 4, 3, 10), _RHO],
        models=["stationary-panel", "transformation"],
        views=["convergence", "sampling", "likelihood", "efficiency"],
        remark="Condition (a)(ii) is printed for a minimum. For a maximum, read sup and <.",
    ),
    Result(
        name="Proposition 3.1",
        claim="Differences remove fixed effects, and nothing else",
        statement="Adding a constant to a unit's outcomes changes only its effect. What survives "
        "every such shift is the unit's first differences, and they are normal with a covariance "
        "σ²DΣD′ that no effect enters.",
        other_conditions=["normal, stationary AR(1) errors", "exogenous regressors"],
        breach=Breach(
            "each effect is constant over time",
            "Let the effects drift",
            "An effect that grows over time survives differencing.",
        ),
        check=section3.differences,
        sliders=[_RHO, Slider("t", "Periods T", 4, 3, 10)],
        models=["stationary-panel"],
        views=["data", "likelihood"],
        seconds=0.04,
    ),
    Result(
        name="Proposition 3.2",
        claim="Ranks remove an unknown scale for each unit",
        statement="If each unit reports on an increasing scale of its own, only the order of its "
        "outcomes means anything. The probability of each order is an expectation over normal "
        "order statistics, and depends on β alone.",
        other_conditions=["continuous, strictly increasing scales", "one scale for all periods"],
        breach=Breach(
            "independent normal errors",
            "Make the errors skewed",
            "The scales still drop out, but the formula is that of normal errors.",
        ),
        check=section3.ranks,
        sliders=[Slider("beta", "Slope β", 1.0, 0.2, 2.0, 0.2), Slider("t", "Periods T", 3, 2, 4)],
        models=["transformation"],
        views=["data", "likelihood"],
        seconds=0.04,
    ),
    Result(
        name="Proposition 4.1",
        claim="Rotations reduce K coefficients to one strength",
        statement="Rotate R₁, the K rows of the data that the instruments explain. All that is "
        "left of them is the 2 × 2 matrix R₁′R₁, and all that is left of the K first-stage "
        "coefficients is their strength λ.",
        other_conditions=["normal errors with one Σ for all rows", "Z has full rank"],
        breach=_STRETCHED,
        check=section4.invariant,
        sliders=[Slider("k", "Instruments K", 10, 2, 30), _AMOUNT],
        models=["iv"],
        views=["data"],
        seconds=0.02,
    ),
    Result(
        name="Theorem 4.1",
        claim="The exact density of the IV invariant",
        statement="The 2 × 2 matrix W = R₁′R₁/N has a noncentral Wishart law, whose density (4.1) "
        "holds in a sample of any size. The K coefficients π enter it only through λ.",
        other_conditions=["rows are independent, with one Σ", "K ≥ 2"],
        breach=_SKEWED,
        check=section4.density,
        sliders=[
            Slider("k", "Instruments K, with N = 2K", 3, 2, 10),
            Slider("lam", "Instrument strength λ", 0.5, 0.0, 1.0, 0.1),
        ],
        models=["iv"],
        views=["likelihood"],
    ),
    Result(
        name="Theorem 4.2",
        claim="MILE is consistent with few instruments or many",
        statement="As N grows, MILE settles on the true β and λ. That is so whether the number of "
        "instruments stays fixed or grows in proportion to N.",
        other_conditions=["Σ is known", "λ stays away from 0"],
        breach=Breach(
            "every row has the same Σ",
            "Make the variances unequal",
            "The noisier rows also hold most of the instruments, so one Σ misjudges the noise that "
            "many instruments pick up.",
        ),
        check=section4.consistency,
        sliders=[
            Slider("alpha", "Instruments: α = K/N", 0.2, 0.1, 0.5, 0.1),
            _strength(0.3, 0.2, 1),
        ],
        models=["iv"],
        views=["convergence", "departures"],
    ),
    Result(
        name="Proposition 4.2",
        claim="MILE is LIMLK",
        statement="The β that maximises the invariant likelihood is given by the top eigenvector "
        "of WΣ⁻¹. That is an old estimator: limited information maximum likelihood with a known Σ.",
        other_conditions=["λ is estimated along with β"],
        breach=Breach(
            "both use the same, known Σ",
            "Estimate Σ in the formula",
            "That gives LIML, which is close to LIMLK only when instruments are few.",
        ),
        check=section4.limlk,
        sliders=[
            StopSlider("k", "Instruments K", 50, round_stops(2, 70)),
            _strength(0.5, 0.5, 2),
        ],
        models=["iv"],
        views=["likelihood", "sampling"],
    ),
    Result(
        name="Theorem 4.3",
        claim="One information matrix, for few instruments or many",
        statement="The score is asymptotically normal, and its variance is also the limit of minus "
        "the Hessian. MILE's variance is the inverse of that matrix, which depends on the number "
        "of instruments only through α = K/N.",
        other_conditions=["normal errors with a known Σ", "N → ∞, and K/N → α"],
        breach=Breach(
            "λ is the same in every sample",
            "Redraw the instruments each time",
            "Each sample then has a λ of its own, which adds to the spread.",
        ),
        check=section4.information,
        sliders=[_ALPHA, _strength(2.0, 0.5, 5)],
        models=["iv"],
        views=["likelihood", "sampling"],
        seconds=0.04,
    ),
    Result(
        name="Corollary 4.1",
        claim="Many instruments add a term to the variance",
        statement="With few instruments, √N times LIMLK's error has the textbook variance (4.2). "
        "With many, (4.3) adds a term that grows with α = K/N and is large when λ is small.",
        other_conditions=["normal errors", "λ is fixed, and above 0"],
        breach=Breach(
            "Σ is known",
            "Estimate Σ",
            "That gives LIML, whose variance has α/(1 − α) in place of α.",
        ),
        check=section4.variance,
        sliders=[_strength(0.2, 0.1, 1), Slider("rho", "Endogeneity ρ", 0.5, -0.8, 0.8, 0.1)],
        models=["iv"],
        views=["efficiency", "sampling"],
        seconds=0.05,
    ),
    Result(
        name="Theorem 4.4",
        claim="No regular invariant estimator beats LIMLK",
        statement="Near the truth, the log-likelihood ratio Λ tends to a normal slope plus a fixed "
        "parabola. Such a likelihood sets a least variance for regular estimators, and LIMLK "
        "attains it, with few instruments or many.",
        other_conditions=["normal errors with a known Σ", "N → ∞, and K/N → α"],
        breach=Breach(
            "λ is fixed, and above 0",
            "Let λ fade as N grows",
            "With weak instruments the likelihood never becomes a parabola.",
        ),
        check=section4.local_normality,
        sliders=[
            StopSlider("n", "Observations N, first panel", 100, round_stops(20, 10_000, (1, 2, 5))),
            _ALPHA,
        ],
        models=["iv"],
        views=["likelihood", "efficiency"],
        seconds=0.03,
    ),
    Result(
        name="Proposition 5.1",
        claim="Rotations reduce N effects to one number",
        statement="Rotate the panel Y across its units. All that is left of the data is the T × T "
        "matrix Y′Y, and all that is left of the N effects is λ, their mean square over σ².",
        other_conditions=["normal errors, alike for all units", "every unit starts at 0"],
        breach=_STRETCHED,
        check=section5.invariant,
        sliders=[Slider("n", "Units N", 10, 4, 30), _AMOUNT],
        models=["dynamic-panel"],
        views=["data"],
        seconds=0.02,
    ),
    Result(
        name="Theorem 5.1",
        claim="The exact density of the panel's invariant",
        statement="The matrix W = Y′Y/N has a noncentral Wishart law, whose density (5.3) holds "
        "however few the units are. The N effects enter it only through λ.",
        other_conditions=["errors are independent, with one variance", "N ≥ T"],
        breach=_SKEWED,
        check=section5.density,
        sliders=[
            Slider("n", "Units N", 4, 2, 12),
            Slider("lam", "Size of the effects λ", 1.0, 0.0, 3.0, 0.25),
        ],
        models=["dynamic-panel"],
        views=["likelihood"],
    ),
    Result(
        name="Theorem 5.2",
        claim="MILE is consistent as N or T grows",
        statement="MILE settles on the truth as units are added to a short panel, where the MLE "
        "does not. It also does so as periods are added, however few the units are.",
        other_conditions=["errors are uncorrelated, and λ is bounded", "|ρ| < 1 if T grows"],
        breach=Breach(
            "one variance for all periods",
            "Let the variance rise ninefold",
            "In a short panel, MILE mistakes a rising variance for persistence.",
        ),
        check=section5.consistency,
        sliders=[_RHO, _EFFECTS],
        models=["dynamic-panel"],
        views=["convergence", "departures"],
        seconds=0.3,
    ),
    Result(
        name="Theorem 5.3",
        claim="MILE is efficient in a short panel",
        statement="As N grows and T stays fixed, MILE is asymptotically normal, and no regular "
        "invariant estimator has a smaller variance. That variance is the inverse of an "
        "information matrix, which the paper misprints.",
        other_conditions=["normal errors with one variance", "λ is fixed, and above 0"],
        breach=Breach(
            "the matrix is the corrected one",
            "Take the matrix as printed",
            "The printed matrix is not the Hessian of the paper's own objective (A.6).",
        ),
        check=section5.information,
        sliders=[
            _RHO,
            StopSlider("lam", "Size of the effects λ", 4.0, (2.0, 3.0, 4.0, 5.0, 7.0, 10.0)),
        ],
        models=["dynamic-panel"],
        views=["efficiency", "sampling", "likelihood"],
        remark="The corrected matrix is the Hessian of (A.6). Every bound on these pages uses it.",
        seconds=0.15,
    ),
    Result(
        name="Corollary 5.1",
        claim="In a long panel, invariance costs nothing",
        statement="As T grows, the bound of Theorem 5.3 tends to 1 − ρ². Hahn and Kuersteiner "
        "showed that no regular estimator does better there, whether it is invariant or not.",
        other_conditions=["|ρ| < 1", "normal errors with one variance"],
        breach=Breach(
            "λ stays fixed as T grows",
            "Let λ grow with T",
            "Ever larger effects keep adding information, so the bound ends lower.",
        ),
        check=section5.bound,
        sliders=[_RHO, _EFFECTS],
        models=["dynamic-panel"],
        views=["efficiency"],
    ),
    Result(
        name="Theorem 5.4",
        claim="MILE is efficient in a long panel too",
        statement="When N and T grow together, √(NT) times MILE's error in ρ tends to a normal law "
        "with mean 0 and variance 1 − ρ². It needs no correction for bias.",
        other_conditions=["N ≥ T → ∞, and |ρ| < 1", "λ is fixed, and above 0"],
        breach=Breach(
            "independent normal errors",
            "Correlate the errors slightly",
            "A correlation of only 0.01 leaves a bias, which √(NT) magnifies.",
        ),
        check=section5.long_panel,
        sliders=[_RHO],
        models=["dynamic-panel"],
        views=["sampling", "efficiency"],
        seconds=0.7,
    ),
]
RESULTS = {result.slug: result for result in _ALL}
