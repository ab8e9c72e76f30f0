"""Which parameter and which estimators a view draws."""

from collections.abc import Iterable, Mapping

import numpy as np

from mile_core.core import checks
from mile_core.core.protocols import Study
from mile_core.core.results import Estimates
from mile_core.experiments.chunks import checked_methods
from mile_core.figures import words
from mile_core.figures.style import label, symbol
from mile_core.numerics.arrays import Array


def chosen_parameter(study: Study, parameter: str | None) -> str:
    return checks.choice("parameter", parameter or study.headline, study.truth)


def chosen_methods(
    study: Study, methods: Iterable[str] | None, parameter: str
) -> tuple[list[str], list[str]]:
    """Those that estimate the parameter, with MILE first in any case, and a note on the rest."""
    asked = list(dict.fromkeys(["mile", *checked_methods(study, methods)]))
    usable = [method for method in asked if parameter in study.parameters(method)]
    return usable, words.not_estimated(study, asked, parameter, symbol(parameter))


def twins_of_mile(estimates: Mapping[str, Array], parameter: str) -> tuple[list[str], list[str]]:
    """Methods that would only hide MILE's curve, and a note that says so."""
    twins = [
        method
        for method, values in estimates.items()
        if method != "mile" and np.array_equal(values, estimates["mile"])
    ]
    if not twins:
        return [], []
    names = words.listing(["MILE", *map(label, twins)])
    return twins, [f"{names} give the same {symbol(parameter)} here, so only MILE is drawn."]


def one_sample_estimates(
    study: Study, methods: Iterable[str] | None, seed: int
) -> tuple[dict[str, Estimates], list[str]]:
    """Each method on the sample that the Likelihood and Data views show."""
    usable, notes = chosen_methods(study, methods, study.headline)
    sample, estimates = study.one_sample(checks.seed(seed)), {}
    for method in usable:
        if reason := study.why_unavailable(method):
            notes.append(f"{label(method)}: {reason}")
        elif np.isfinite((found := sample.estimate(method)).first()[study.headline]):
            estimates[method] = found
            notes += [f"{label(method)}: {remark}" for remark in study.method_notes(method)]
        else:
            notes.append(f"{label(method)} fails on this sample: {study.why_fits_fail}.")
    return estimates, notes


def estimates_sentence(
    estimates: Mapping[str, Estimates], parameter: str, truth: float | None
) -> str:
    """ "The truth is ρ = 0.5; on this sample MILE gives 0.48 and MLE 0.39." """
    values = {method: found.first()[parameter] for method, found in estimates.items()}
    parts = [
        f"{label(method)} {'' if index else 'gives '}"
        + (words.number(value) if truth is None else words.beside(value, truth))
        for index, (method, value) in enumerate(values.items())
    ]
    name = symbol(parameter)
    if truth is None:
        return f"For {name}, {words.listing(parts)}."
    found = f"; on this sample {words.listing(parts)}" if parts else ""
    return f"The truth is {name} = {words.number(truth, 6)}{found}."
