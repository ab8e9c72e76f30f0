"""The headline for a user's panel, and the sentences that follow it."""

from mile_core.core import words
from mile_core.core.findings import LONG_RUN, Findings, span
from mile_core.dynamic_panel.advice import intervals
from mile_core.dynamic_panel.advice.bias import MILES


def interpret(found: Findings) -> list[str]:
    """The headline first."""
    method = found.inference.method
    fit, table, name = found.fits[method], found.tables[method], _symbol(found)
    sentences = [_headline(found), *_why_it_leads(found)]
    shown = found.reported(method, table.index[0])
    if method in MILES and shown.interval and not shown.reliable:
        sentences.append(f"For {name}, estimate ± 1.96 standard errors is unreliable here.")
    root = fit.statistics.get("largest_root", abs(shown.estimate))
    if intervals.lags_of(found) > 1:
        fate = "shocks die out" if root < 1 else "a shock never dies out"
        sentences.append(
            f"The largest root is {words.beside(root, 1)}, so at these estimates {fate}."
        )
    elif root >= 1:
        sentences.append("At this estimate a shock never dies out.")
    if found.variables:
        sentences += _first_regressor(found)
    if "mle" in found.fits:
        sentences.append(
            f"The MLE, or within estimator, gives {name} = "
            f"{words.number(found.tables['mle'].iloc[0, 0])}; its bias shrinks with more periods "
            "but not with more units."
        )
    if not found.arguments.get("time_effects"):
        sentences.append("Without time effects, a trend common to all units counts as persistence.")
    if fit.has_note("beyond_the_paper"):
        sentences.append(
            "With regressors, more lags or missing values, MILE goes beyond the paper."
        )
    return sentences


def _symbol(found: Findings) -> str:
    return "ρ" if intervals.lags_of(found) == 1 else "Σρ"


def _headline(found: Findings) -> str:
    method = found.inference.method
    value = found.lead(found.tables[method].index[0])
    headline = f"{found.labels[method]} puts the persistence {_symbol(found)} at {value}."
    ratio = intervals.bounded_alternative(found)
    if method != "mile" or ratio is None:
        return headline
    return (
        f"{headline} That interval allows for errors of any law. If they are normal, with one "
        f"variance for all units, the likelihood-ratio set holds too: {span(ratio)}."
    )


def _why_it_leads(found: Findings) -> list[str]:
    method = found.inference.method
    if method == "mile_variances" and "mile" in found.fits:
        one = words.number(found.tables["mile"].iloc[0, 0])
        return [
            f"It leads because the error variance changes over time, which it allows for. With "
            f"one variance MILE gives {one}."
        ]
    if method in MILES:
        return []
    said = []
    if intervals.has_reacting_regressors(found):
        said.append("MILE does not apply to predetermined or endogenous regressors, so GMM leads.")
    elif intervals.first_instrument(found) > 2:
        said.append(
            f"Instruments from lag {intervals.first_instrument(found)} allow for serially "
            "correlated errors. MILE does not, so GMM leads."
        )
    fit = found.fits[method]
    return [*said, f"It uses {fit.statistics['instruments']:,} instruments on {fit.n:,} units."]


def _first_regressor(found: Findings) -> list[str]:
    method, effect = found.inference.method, f"{LONG_RUN}beta_1"
    column = found.columns["beta_1"]
    sentences = [f"The slope on {column} is {found.lead('beta_1')}."]
    if effect in found.tables[method].index and found.reported(method, effect).reliable:
        sentences.append(f"Its long-run effect is {found.lead(effect)}.")
    return sentences
