"""The IV model as the shared experiments and views see it."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from mile_core.core.pictures import CoverageMap, DataPicture, Likelihood, Orbit
from mile_core.core.protocols import SHOWN_CELLS, Batch, DesignGrid, Study, study_of
from mile_core.core.results import Estimates, critical_value
from mile_core.iv import estimators, inference, pictures, theory
from mile_core.iv.design import METHODS, Design, parameters_of, structural_sigma
from mile_core.iv.landscape import landscape_from
from mile_core.iv.likelihood import limiting_objective
from mile_core.iv.projections import Projections, noise_share
from mile_core.iv.reduction import reduce_data
from mile_core.iv.simulation import growing_projections
from mile_core.numerics.arrays import Array, Real
from mile_core.numerics.draws import stream

_DOUBLINGS = 8


@dataclass(frozen=True)
class IvBatch(Batch):
    data: Projections

    def estimate(self, method: str) -> Estimates:
        with np.errstate(divide="ignore", invalid="ignore"):
            return getattr(estimators, method)(self.data)

    def covers(self, interval: str, truth: float) -> Array:
        data = self.data
        larger, smaller, beta = data.spectrum
        if interval == "conventional":
            reach = critical_value(0.95) * estimators.conventional_error(data)
            return 1.0 * (np.abs(beta - truth) <= reach)
        if interval == "ar":
            return 1.0 * (data.misfit(truth) <= inference.anderson_rubin_threshold(data, 0.95))
        return 1.0 * (inference.clr_p_value(data.k, data.misfit(truth) - smaller, larger) >= 0.05)


@study_of.register(Design)
class IvStudy(Study[Design]):
    methods = METHODS
    default_methods = ("mile", "mle", "tsls")
    paths = ("siv", "mwiv", "weak")
    axes = ("alpha", "lam")
    intervals = ("conventional", "ar", "clr")
    extras = ("map",)
    wald_label = "Many-instrument"

    @property
    def truth(self) -> Mapping[str, float]:
        return {"beta": self.design.beta, "lam": self.design.lam}

    def parameters(self, method: str) -> Sequence[str]:
        return parameters_of(method)

    def bounds(self) -> Mapping[str, float]:
        design = self.design
        return {"MWIV bound": design.variance_bound(), "SIV bound": design.variance_bound(alpha=0)}

    def _covariance(self, alpha: float) -> Array:
        design = self.design
        return (
            theory.inverse_information(structural_sigma(design), 0.0, design.lam, alpha) / design.n
        )

    def normal_approximations(self, parameter: str) -> Mapping[str, float]:
        design, i = self.design, list(self.truth).index(parameter)
        if design.lam == 0:
            return {}
        shares = {
            "MWIV normal": noise_share(design.n, design.k, design.sigma_known),
            "SIV normal": 0,
        }
        return {label: math.sqrt(self._covariance(share)[i, i]) for label, share in shares.items()}

    def has_moments(self, method: str) -> bool:
        """LIML has none; 2SLS has as many as it has spare instruments."""
        return {"ols": self.design.n, "tsls": self.design.k}.get(method, 0) >= 3

    def design_notes(self) -> list[str]:
        design = self.design
        if design.lam == 0:
            return ["With λ = 0 the instruments are irrelevant: no estimator can find β."]
        if design.n * design.lam < 10 * math.sqrt(design.k):
            return [
                "The concentration Nλ is small beside √K, so the instruments are weak even in "
                "total, and both normal approximations are rough."
            ]
        return []

    def draw_along(
        self, path: str, steps: Sequence[Design], rng: np.random.Generator, reps: int
    ) -> Iterator[IvBatch]:
        return map(IvBatch, growing_projections(steps, path == "mwiv", rng, reps))

    @property
    def footprint(self) -> int:
        return 300 + (self.design.errors != "normal") * 2 * self.design.n

    def cost(self, work: Sequence[str]) -> float:
        return self.path_cost("siv", [self.design], work)

    def path_cost(self, path: str, steps: Sequence[Design], methods: Sequence[str]) -> float:
        nanoseconds = len(steps) * (3000.0 + 5000 * ("clr" in methods))
        if self.design.errors != "normal":
            n, k, total = steps[0].n, steps[0].k, steps[-1].n
            reps_per_basis = min(40, max(1, 500_000 // total))
            nanoseconds += total * (100 + k / 4) + n * k * (30 + k / 3) / reps_per_basis
        return nanoseconds * 1e-9

    def path_designs(self, path: str) -> DesignGrid[Design]:
        design = self.design
        titles = {
            "siv": f"SIV: K stays {design.k:,}",
            "mwiv": f"MWIV: K/N stays {design.k / design.n:.3g}",
            "weak": f"Weak: Nλ stays {design.n * design.lam:,.6g}",
        }
        designs = tuple(
            dataclasses.replace(
                design,
                n=design.n * factor,
                k=design.k * (factor if path == "mwiv" else 1),
                lam=design.lam / (factor if path == "weak" else 1),
            )
            for factor in (2**doubling for doubling in range(_DOUBLINGS + 1))
        )
        sizes = tuple(step.n for step in designs)
        return DesignGrid(titles[path], "Observations N", sizes, designs, design.n, log=True)

    def path_limit(self, path: str, step: Design, method: str, parameter: str) -> float:
        if path == "weak":
            step = dataclasses.replace(step, lam=0.0)
        return step.probability_limit(method, parameter, alpha=None if path == "mwiv" else 0)

    def limit_phrase(self, path: str, step: Design) -> str:
        return {"siv": "Under SIV", "mwiv": "Under MWIV", "weak": "With weak instruments"}[path]

    def sweep(self, axis: str) -> DesignGrid[Design]:
        design = self.design
        if axis == "lam":
            strengths = np.geomspace(0.02, max(10, design.lam), 61).tolist()
            return self.vary("lam", strengths, "λ", "Instrument strength λ", log=True)
        most = design.n - 2
        counts = {max(1, min(most, round(a * design.n))) for a in np.linspace(0, 0.8, 41)}
        grid = self.vary("k", sorted(counts), "α", "Instruments per observation α = K/N")
        shares = tuple(k / design.n for k in grid.positions)
        return dataclasses.replace(grid, positions=shares, here=design.k / design.n)

    def smaller(self) -> Design:
        k = max(1, self.design.k // 2)
        return dataclasses.replace(self.design, n=max(k + 2, self.design.n // 2), k=k)

    def one_sample(self, seed: int) -> IvBatch:
        design = self.design
        if self.cells > SHOWN_CELLS:
            return next(self.draw_along("siv", [design], stream(seed), 1))
        sigma = design.sigma if design.sigma_known else None
        return IvBatch(reduce_data(*design.simulate(seed), sigma, None)[0])

    def landscape_cost(self) -> float:
        basis = self.design.n * self.design.k * (30 + self.design.k / 3) * 1e-9
        return self.cost(["mile"]) + (self.design.errors != "normal") * basis

    def landscape(self, seed: int) -> Likelihood:
        design, alpha = self.design, self.design.k / self.design.n
        landscape = dataclasses.replace(
            landscape_from(self.one_sample(seed).data), truth=self.truth
        )
        if design.lam == 0:
            return landscape

        def limit(share: float, theta: Mapping[str, Array]) -> Array:
            miss, sigma = theta["beta"] - design.beta, structural_sigma(design)
            return design.n * limiting_objective(sigma, design.lam, share, miss, theta["lam"])

        shares = {"MWIV": alpha, "SIV": 0.0}
        return dataclasses.replace(
            landscape,
            covariances={
                f"{name} quadratic of Theorem 4.4": self._covariance(share)
                for name, share in shares.items()
            },
            limits={f"{name} limit": partial(limit, share) for name, share in shares.items()},
        )

    @property
    def cells(self) -> int:
        return self.design.n * (self.design.k + 2)

    def exhibit(self, seed: int) -> DataPicture:
        return pictures.exhibit(self.design, seed)

    def orbit(self, seed: int) -> Orbit:
        return pictures.orbit(self.design, seed)

    def coverage_map(self) -> CoverageMap:
        design = self.design

        def coverage(alpha: Real, lam: Real) -> Array:
            """Of an interval as wide as (4.2) says, around an estimate that follows (4.3)."""
            share = alpha if design.sigma_known else alpha / (1 - alpha)
            narrowness = np.sqrt(lam / (lam + share * (1 - design.rho**2)))
            return special.erf(critical_value(0.95) * narrowness / math.sqrt(2))

        alpha = design.k / design.n
        alphas = np.linspace(0, max(0.9, alpha), 61)
        lams = np.geomspace(min(0.01, design.lam or 1), max(10, design.lam), 61)
        return CoverageMap(
            "SIV",
            "Instruments per observation α = K/N",
            "Instrument strength λ",
            alphas,
            lams,
            coverage(alphas, lams[:, None]),
            (alpha, design.lam, float(coverage(alpha, design.lam))),
        )
