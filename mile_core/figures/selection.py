"""Which parameter and which estimators a view draws."""

from collections.abc import Iterable, Mapping

import numpy as np

from mile_core.core import checks, words
from mile_core.core.protocols import Batch, Theory
from mile_core.core.results import Estimates
from mile_core.experiments.chunks import checked_methods
from mile_core.numerics.arrays import Array
from mile_core.registry import label, symbol


def chosen_parameter(theory: Theory, parameter: str | None) -> str:
    """The parameter asked for, checked, or else the headline parameter."""
    return checks.choice("parameter", parameter or theory.headline, theory.truth)


def chosen_methods(
    theory: Theory, methods: Iterable[str] | None, parameter: str
) -> tuple[list[str], list[str]]:
    """The methods that estimate the parameter, MILE always first, and a note on the rest."""
    asked = list(dict.fromkeys(["mile", *checked_methods(theory, methods)]))
    usable = [method for method in asked if parameter in theory.parameters(method)]
    if absent := [label(method) for method in asked if method not in usable]:
        return usable, [f"No estimate of {symbol(parameter)} comes from {words.listing(absent)}."]
    return usable, []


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
    theory: Theory, methods: Iterable[str] | None, sample: Batch
) -> tuple[dict[str, Estimates], list[str]]:
    """Each method on the sample that the Likelihood and Data views show."""
    usable, notes = chosen_methods(theory, methods, theory.headline)
    estimates = {}
    for method in usable:
        if reason := theory.why_unavailable(method):
            notes.append(f"{label(method)}: {reason}")
        elif np.isfinite((found := sample.estimate(method)).first()[theory.headline]):
            estimates[method] = found
            notes += [f"{label(method)}: {remark}" for remark in theory.method_notes(method)]
        else:
            notes.append(f"{label(method)} fails on this sample: {theory.why_fails(method)}.")
    return estimates, notes


def estimates_sentence(
    estimates: Mapping[str, Estimates], parameter: str, truth: float | None
) -> str:
    """A sentence that gives the truth, if it is known, and each method's estimate."""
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
