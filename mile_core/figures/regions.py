"""A likelihood's confidence regions for two parameters, and how often they hold the truth."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from mile_core.core import words
from mile_core.core.pictures import Likelihood, Surface
from mile_core.core.protocols import AnyDesign
from mile_core.figures import evidence, style, windows
from mile_core.numerics.arrays import Array
from mile_core.numerics.draws import stream
from mile_core.registry import pictures_of, sampler_of, theory_of

_MOST_ROUNDS = 40  # A tiny sample needs them; most need three.
_LEAST_SAMPLES, _MOST_SAMPLES = 100, 400
_MOST_SECONDS = 0.1  # By the cost formula.


def profiled(
    likelihood: Likelihood, surface: Surface, theta: Mapping[str, object], free: Sequence[str]
) -> Array:
    """A surface's heights at θ, maximised over the parameters that are not `free`.

    It takes them one at a time, by parabolas, since they barely interact.
    """
    at = dict(zip(theta, np.broadcast_arrays(*map(np.asarray, theta.values())), strict=True))
    best, held = surface(at), [name for name in at if name not in free]
    damping = {name: np.ones_like(best) for name in held}
    for _ in range(1 if windows.is_costly(likelihood) else _MOST_ROUNDS):
        promise = np.zeros_like(best)
        for name in held:
            low, high = likelihood.domain.get(name, (-np.inf, np.inf))
            reach = windows.reach(likelihood, name)
            here = np.clip(at[name], low + 1e-7 * reach, high - 1e-7 * reach)
            down, up = np.minimum(reach, here - low) / 20, np.minimum(reach, high - here) / 20
            left = (best - surface(at | {name: here - down})) / down
            right = (surface(at | {name: here + up}) - best) / up
            slope = (left * up + right * down) / (up + down)
            vertex = slope * (up + down) / (2 * (left - right))
            move = np.nan_to_num(np.where(left > right, vertex, np.sign(slope) * reach))
            move = damping[name] * np.clip(move, 0.5 * (low - here), 0.5 * (high - here))
            height = surface(at | {name: here + move})
            damping[name] = np.where(height > best, 1, damping[name] / 3)
            at[name], best = np.where(height > best, here + move, at[name]), np.fmax(height, best)
            promise = np.fmax(promise, slope * move)
        if not (promise > 0.005 * (1 + np.nanmax(best) - best)).any():
            break
    return best


def remarks(
    design: AnyDesign, likelihood: Likelihood, pair: tuple[str, ...]
) -> tuple[list[str], list[str]]:
    """What to say of the 95% region for a pair of parameters: sentences to read, and notes."""
    notes = [
        f"The likelihood is about this sample's own {style.symbol(name)}, "
        f"{words.beside(likelihood.target[name], likelihood.truth[name])}, so that is marked as "
        f"the truth. The population's is {words.number(likelihood.truth[name])}."
        for name in differing(likelihood, pair)
    ]
    why = theory_of(design).why_region_off(pair)
    covered = None if windows.is_costly(likelihood) else _covered(design, pair)
    if covered is None:
        if why:
            return [], [*notes, f"The 95% region's coverage need not be 95%. {why}"]
        return [], [*notes, "The levels are those of large samples, and are not simulated here."]
    rate, count = covered
    if evidence.misses_promise(rate, count):
        finding = f"The 95% region's coverage is not 95% but {rate:.0%}."
        notes.append(f"{finding} {why or evidence.SMALL_SAMPLE}")
    return [f"MILE's 95% region holds the truth in {rate:.0%} of {count:,} other samples."], notes


def differing(likelihood: Likelihood, names: Sequence[str]) -> list[str]:
    """Those of these parameters whose true value in this sample is not the population's."""
    return [n for n in names if not math.isclose(likelihood.target[n], likelihood.truth[n])]


@lru_cache(maxsize=64)  # It does not depend on the seed.
def _covered(design: AnyDesign, pair: tuple[str, ...]) -> tuple[float, int] | None:
    """The share of samples whose 95% region holds their truth, and their number, if affordable."""
    sampler = sampler_of(design)
    reps = min(_MOST_SAMPLES, int(_MOST_SECONDS / sampler.cost(["mile"])))
    if reps < _LEAST_SAMPLES:
        return None
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        likelihood = pictures_of(design).likelihood(sampler.draw(stream(0, 3), reps))
        peak = {name: likelihood.estimates["mile"].values[name] for name in likelihood.truth}
        truth = {name: likelihood.own_truth.get(name, likelihood.truth[name]) for name in pair}
        top = likelihood.loglik(peak)
        drops = profiled(likelihood, lambda at: likelihood.loglik(at) - top, peak | truth, pair)
    drops = drops[np.isfinite(top)]
    # With two parameters, a region of level p is where the log-likelihood is above ln(1 − p).
    return (float((drops > math.log(0.05)).mean()), len(drops)) if len(drops) else None
