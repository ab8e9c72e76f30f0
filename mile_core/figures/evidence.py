"""Holding what theory says against the simulation that is drawn beside it.

A claim is contradicted when the simulation misses it by enough to matter, and by more than chance.
The note then says so, with the best reason that the model's theory knows.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from mile_core.core import words
from mile_core.core.protocols import Claim, Theory
from mile_core.experiments.monte_carlo import Replications
from mile_core.experiments.summaries import NORMAL_IQR, quantiles
from mile_core.numerics.arrays import Array
from mile_core.registry import model_of

SMALL_SAMPLE = "Large-sample theory is only rough in a sample of this size."
_PREDICTED_BIAS = "The cause is bias, which theory predicts at these values."
BIASED = "In a sample of this size the estimates are centred away from the truth."
_CHANCE = 3.3  # Monte Carlo errors; a page makes a few dozen comparisons.
# Standard errors at one replication: of a normal sample's median, in standard deviations, and of
# the logarithms of its interquartile range and its mean square.
_MEDIAN_ERROR, _WIDTH_ERROR, _SQUARE_ERROR = 1.25, 1.17, math.sqrt(2)


class Gap(NamedTuple):
    """Something that a simulation shows against theory, and the reason for it."""

    finding: str  # A clause, without its full stop.
    reason: str


def gap_notes(gaps: Iterable[Gap]) -> list[str]:
    """One note for each reason."""
    texts = {why: "; ".join(findings) for why, findings in _by_reason(gaps).items()}
    return [f"{text[0].upper()}{text[1:]}. {why}" for why, text in texts.items()]


def _by_reason(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for text, why in dict.fromkeys(pairs):
        groups.setdefault(why, []).append(text)
    return groups


def best_reason(theory: Theory, claim: Claim, subject: str, parameter: str, values: Array) -> str:
    """The best reason why a claim about a subject fails, as a sentence.

    `values` are the subject's estimates, or MILE's if it is an interval or a curve.
    """
    method = subject if subject in model_of(theory.design).methods else "mile"
    low, median, high = quantiles(values[None], [0.25, 0.5, 0.75])[:, 0]
    truth, spread = theory.truth[parameter], (high - low) / NORMAL_IQR
    is_off_centre = claim != "limit" and abs(median - truth) > 0.3 * spread
    if is_off_centre and 0.3 * spread < _bias(theory, method, parameter) < math.inf:
        return _PREDICTED_BIAS
    return theory.why_off(claim, subject, parameter) or (BIASED if is_off_centre else SMALL_SAMPLE)


def reason_in(result: Replications, claim: Claim, subject: str, parameter: str) -> str:
    """As `best_reason`, with the estimates taken from a result."""
    values = result.values(subject if subject in result.estimates else "mile", parameter)
    return best_reason(result.theory, claim, subject, parameter, values)


def coverage_reason(result: Replications, subject: str, parameter: str, coverage: float) -> str:
    """Why an interval misses 95%. A bias only lowers coverage, and only around an estimate."""
    theory = result.theory
    if coverage > 0.95:
        return theory.why_too_wide(subject, parameter) or SMALL_SAMPLE
    if subject in theory.free_of_estimates:
        return theory.why_off("coverage", subject, parameter) or SMALL_SAMPLE
    return reason_in(result, "coverage", subject, parameter)


def _bias(theory: Theory, method: str, parameter: str) -> float:
    return abs(theory.design.probability_limit(method, parameter) - theory.truth[parameter])


def _clear(miss: float, matters: float, error: float, count: int) -> bool:
    return count > 1 and abs(miss) > max(matters, _CHANCE * error / math.sqrt(count))


def misses_limit(values: Array, limit: float) -> bool:
    """Whether nine estimates in ten lie to one side of it, or their middle half is far from it."""
    ordered = np.sort(values[np.isfinite(values)])
    if not (count := len(ordered)) or not math.isfinite(limit):
        return False
    low, high = ordered[count // 4], ordered[-1 - count // 4]
    is_far = max(low - limit, limit - high) > high - low
    side = max((ordered < limit).sum(), (ordered > limit).sum()) / count
    return side > 0.5 and _clear(side - 0.5, 0.2 if is_far else 0.4, 0.5, count)


def misses_median(miss: float, error: float) -> bool:
    """Whether a median that is drawn with this Monte Carlo error is plainly off its limit."""
    return math.isfinite(miss) and abs(miss) > max(0.05, _CHANCE * error)


def misses_normal(row: Mapping[str, float], truth: float, sd: float, count: int) -> str | None:
    """How estimates differ from a normal law, if they do. `row` is from `summaries.describe`."""
    ratio, shift = (row["q75"] - row["q25"]) / (NORMAL_IQR * sd), (row["median"] - truth) / sd
    ways = []
    if _clear(math.log(max(ratio, 1e-300)), math.log(1.2), _WIDTH_ERROR, count):
        ways.append("wider than" if ratio > 1 else "tighter than")
    if _clear(shift, 0.3, _MEDIAN_ERROR, count):
        ways.append("centred above" if shift > 0 else "centred below")
    return " and ".join(ways) or None


def misses_variance(value: float, variance: float, count: int, has_moments: bool) -> bool:
    """Whether a scaled `summaries.squared_error` is clearly not the variance of theory."""
    if not (0 < variance < math.inf and value > 0):
        return False
    error = _SQUARE_ERROR if has_moments else 2 * _WIDTH_ERROR
    return _clear(math.log(value / variance), math.log(1.35), error, count)


def misses_promise(coverage: float, count: int) -> bool:
    """Whether a coverage in so many samples is clearly not 95%."""
    return _clear(coverage - 0.95, 0.025, math.sqrt(0.95 * 0.05), count)


def coverage_gaps(found: Iterable[tuple[str, str]]) -> list[Gap]:
    """From pairs of what an interval covers and why: one gap for each reason."""
    return [
        Gap(f"coverage is not 95% but {words.listing(texts)}", why)
        for why, texts in _by_reason(found).items()
    ]
