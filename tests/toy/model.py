"""All that the rest of the project needs to know of the toy model."""

import sys
from dataclasses import dataclass

import numpy as np

from mile_core.core import panels, pictures
from mile_core.core.controls import Slider
from mile_core.core.curves import ASYMPTOTIC_NORMAL, INFORMATION_BOUND
from mile_core.core.model import MILE, Model, Page, Style
from mile_core.core.protocols import Batch, Pictures
from mile_core.core.user_data import UserData

from . import Design, draw, estimate
from .form import FORM


@dataclass(frozen=True)
class ToyBatch(Batch):
    y: np.ndarray

    def estimate(self, method):
        return estimate(self.y, method)


class ToySampler(panels.PanelSampler):
    axes, far_n = ("t",), 1000

    def draw_along(self, path, steps, rng, reps):
        y = draw(steps[-1], rng, reps)
        return (ToyBatch(y[:, : step.n, : step.t]) for step in steps)

    def one_sample(self, seed):
        return ToyBatch(self.design.simulate(seed)[None])

    def sweep(self, axis):
        return self.period_sweep(20)

    @property
    def cells(self):
        return self.design.n * self.design.t

    footprint = cells

    def cost(self, work):
        return 3e-8 * self.cells


class ToyTheory(panels.PanelTheory):
    @property
    def truth(self):
        return {"tau": self.design.tau}

    def bounds(self):
        return {INFORMATION_BOUND: self.design.variance_bound()}

    def normal_approximations(self, parameter):
        return {ASYMPTOTIC_NORMAL: (self.design.variance_bound() / self.design.n) ** 0.5}


class ToyPictures(Pictures):
    def likelihood(self, sample):
        found, degrees = sample.estimate("mile"), self.design.n * (self.design.t - 1)

        def loglik(tau):
            return -degrees / 2 * (np.log(tau) + found.values["tau"] / tau)

        return pictures.Likelihood(
            loglik=lambda theta: loglik(theta["tau"]),
            estimates={"mile": found},
            profiles={"tau": {"mile": loglik}},
            domain={"tau": (0, np.inf)},
            truth={"tau": self.design.tau},
            covariances={"Quadratic": np.array([[2 * self.design.tau**2 / degrees]])},
        )

    def data(self, seed):
        y = self.design.simulate(seed)
        return pictures.DataPicture(
            table=pictures.long_table(y, None, first_period=1),
            plot=pictures.unit_paths(y, first_period=1),
            invariant=pictures.labelled(np.diff(y[:12]), "Unit", "Period t", first_column=2),
            invariant_title="Their differences",
            reading="MILE sees only the differences.",
        )

    def orbit(self, seed):
        y = self.design.simulate(seed)

        def at(amount):
            moved = y + amount * np.arange(len(y))[:, None]
            mile = estimate(moved[None], "mile").first()["tau"]
            plot = pictures.unit_paths(moved, first_period=1)
            return pictures.OrbitPoint(plot, np.diff(moved).ravel(), mile, moved.var())

        return pictures.Orbit("A shift for each unit", "Differences", "The variance of y", at)


MODEL = Model(
    title="Repeated measurements",
    design=Design,
    methods={"mile": MILE, "plug_in": Style("Plug-in", "#e69f00", "dash", "square")},
    default_methods=("mile", "plug_in"),
    symbols={"tau": "τ", "t": "T"},
    sampler=ToySampler,
    theory=ToyTheory,
    pictures=ToyPictures,
    page=Page(
        path="repeated",
        equation=lambda design: r"y_{it} = \eta_i + u_{it},\quad u_{it} \sim N(0, \tau)",
        sliders=(
            panels.units_slider(50, 1000),
            Slider("t", "Periods T", 3, 2, 10),
            Slider("tau", "Noise τ", 2.0, 0.5, 5.0, 0.5),
        ),
        paths=panels.PATHS,
        incidental="one level for each unit",
        group="a shift of each unit",
        invariant="each unit's differences",
        trouble="The plug-in estimator of τ is too small.",
        orbit_design=Design(n=20),
    ),
    user_data=UserData(**vars(FORM), package=sys.modules[__package__]),
)
