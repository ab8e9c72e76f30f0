"""A result in a few plain sentences, each true of whatever the numbers are."""

import math
from collections.abc import Callable

from mile_core.analysis.models import Sample
from mile_core.analysis.run import Analysis
from mile_core.data.instruments import IVSample
from mile_core.data.messages import counted, printable, quoted

_WEAK_FIRST_STAGE = 10  # Staiger and Stock's rule of thumb.


def describe_sample(sample: Sample) -> str:
    if isinstance(sample, IVSample):
        rows, instruments = sample.z.shape
        return f"{counted(rows, 'observation')}, {counted(instruments, 'instrument')}"
    span = printable(f"{sample.periods[0]} to {sample.periods[-1]}")
    return f"{counted(len(sample.units), 'unit')}, {len(sample.periods)} periods ({span})"


def read_result(analysis: Analysis) -> list[str]:
    if "mile" not in analysis.fits:
        return []
    return _READERS[analysis.request.model](analysis)


def _mile(analysis: Analysis, parameter: str) -> str:
    fit = analysis.fits["mile"]
    lower, upper = fit.conf_int().loc[parameter]
    interval = f"95% interval {lower:.3g} to {upper:.3g}"
    return f"{fit.params[parameter]:.3g} ({interval if math.isfinite(upper) else 'no interval'})"


def _rival(analysis: Analysis, method: str, parameter: str, sentence: str) -> list[str]:
    """``sentence`` with another method's estimate in its braces, if that method was fitted."""
    if method not in analysis.fits:
        return []
    return [sentence.format(f"{analysis.fits[method].params[parameter]:.3g}")]


def _sets(analysis: Analysis) -> list[str]:
    return [f"The 95% {name} set is {found}." for name, found in analysis.confidence_sets.items()]


def _dynamic_panel(analysis: Analysis) -> list[str]:
    sentences = [f"MILE puts the persistence ρ at {_mile(analysis, 'rho')}."]
    lower, upper = analysis.fits["mile"].conf_int(robust=True).loc["rho"]
    if math.isfinite(upper):
        sentences.append(
            f"Without assuming normal errors, the interval is {lower:.3g} to {upper:.3g}."
        )
    sentences += _sets(analysis)
    if abs(analysis.fits["mile"].params["rho"]) >= 1:
        sentences.append("At MILE's estimate a shock never dies out.")
    sentences += _rival(
        analysis,
        "mle",
        "rho",
        "The ordinary MLE, which estimates every unit's effect, gives {}; its bias shrinks with "
        "more periods but not with more units.",
    )
    if not analysis.request.options.get("time_effects"):
        sentences.append("A trend common to all units counts as persistence without time effects.")
    return sentences


def _iv(analysis: Analysis) -> list[str]:
    regressor = quoted(analysis.variables["beta"])
    strength = analysis.fits["mile"].statistics["first_stage_f"]
    verdict = (
        ": the instruments are weak by the usual rule of 10, so trust the sets over the interval"
        if strength < _WEAK_FIRST_STAGE
        else ""
    )
    sentences = [
        f"MILE puts the effect of one unit of {regressor} at {_mile(analysis, 'beta')}.",
        *_rival(analysis, "tsls", "beta", "2SLS gives {}; many instruments pull it towards OLS."),
        f"The first-stage F is {strength:.3g}{verdict}.",
        *_sets(analysis),
    ]
    if any(not found.intervals for found in analysis.confidence_sets.values()):
        sentences.append("An empty set means that the data reject the instruments' validity.")
    if any(not found.bounded for found in analysis.confidence_sets.values()):
        sentences.append("An unbounded set means that the instruments may carry no information.")
    return sentences


def _first_slope(analysis: Analysis) -> str:
    regressor = quoted(analysis.variables["beta_1"])
    return f"MILE puts the slope on {regressor} at {_mile(analysis, 'beta_1')}"


def _stationary_panel(analysis: Analysis) -> list[str]:
    parameter = "rho" if "rho" in analysis.parameters else "sigma2"
    meaning = {"rho": "autocorrelation ρ", "sigma2": "innovation variance σ²"}[parameter]
    return [
        *([f"{_first_slope(analysis)}."] if analysis.variables else []),
        f"MILE puts the errors' {meaning} at {_mile(analysis, parameter)}.",
        *_rival(
            analysis,
            "mle",
            parameter,
            "The ordinary MLE, which estimates every unit's intercept, gives {}; its bias shrinks "
            "with more periods but not with more units.",
        ),
    ]


def _transformation(analysis: Analysis) -> list[str]:
    return [
        f"{_first_slope(analysis)}, in standard deviations of the error.",
        "It uses only the order of each unit's outcomes, so taking logs would not change it.",
        *_rival(
            analysis,
            "ols",
            "beta_1",
            "Within OLS gives {} in the outcome's own units, so compare signs and ratios of "
            "slopes, not sizes.",
        ),
    ]


_READERS: dict[str, Callable[[Analysis], list[str]]] = {
    "panel": _dynamic_panel,
    "iv": _iv,
    "stationary": _stationary_panel,
    "transformation": _transformation,
}
