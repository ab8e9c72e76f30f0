"""The dynamic panel on a user's data."""

import math

import numpy as np

from mile_core import dynamic_panel
from mile_core.core import words
from mile_core.core.controls import Switch
from mile_core.core.findings import LONG_RUN, UNRELIABLE, Findings, Inference, span
from mile_core.core.results import critical_value
from mile_core.core.user_data import REGRESSORS, TIME_EFFECTS, UserData
from mile_core.dynamic_panel.advice.notes import ENOUGH_UNITS
from mile_core.dynamic_panel.advice.verdicts import judge
from mile_core.dynamic_panel.general.picture import likelihood_of

# How far each arm of the score interval may be from 1.96 errors, as a ratio either way.
_MOST_LOPSIDED = 1.6
# An interval for ρ wider than the whole stationary range is a sign of no information.
_LARGEST_ERROR = 0.5


def _errors_describe_mile(found: Findings) -> bool:
    """Whether estimate ± 1.96 clustered errors comes close to the score interval."""
    fit, score = found.fits["mile"], found.sets.get("score")
    if score is None or not score.intervals:
        return False
    arms = (np.array(score.intervals[0]) - fit.params["rho"]) * [-1, 1]
    half = critical_value(0.95) * fit.robust_std_errors["rho"]
    return bool(np.all((arms < half * _MOST_LOPSIDED) & (arms > half / _MOST_LOPSIDED)))


def _infer(found: Findings) -> Inference:
    doubted = {
        method
        for method, fit in found.fits.items()
        if fit.std_errors["rho"] > _LARGEST_ERROR or any(UNRELIABLE in note for note in fit.notes)
    }
    if "mile" in found.fits and ("mile" in doubted or not _errors_describe_mile(found)):
        doubted |= {"mile", "md"}  # They have the same information.
    unreliable = set()
    for method, table in found.tables.items():
        # A long-run effect divides by 1 − ρ, which must be well clear of zero.
        rho, _, error = table.loc["rho"]
        unreliable |= {
            (method, name)
            for name in table.index
            if method in doubted or (name.startswith(LONG_RUN) and rho + 4 * error > 1)
        }
    if "mile" in found.fits and found.fits["mile"].n >= ENOUGH_UNITS:
        # The slopes depend so little on ρ that their intervals cover where ρ's does not.
        unreliable -= {("mile", slope) for slope in found.columns}
    used = found.fits["mile"].statistics if "mile" in found.fits else {}
    values = used["observations"] + used["spells"] if "spells" in used else None
    return Inference(True, {"mile": "score"}, unreliable, _footnotes(found), values)


def _footnotes(found: Findings) -> list[str]:
    errors = "Standard errors are clustered by unit"
    plain = [
        found.labels[method]
        for method, table in found.tables.items()
        if table.loc["rho"].isna().tolist() == [False, False, True]
    ]
    names = {name for table in found.tables.values() for name in table.index}
    plain += [symbol for name, symbol in (("sigma2", "σ²"), ("lam", "λ")) if name in names]
    notes = [
        errors + (f"; those of {words.listing(plain)} assume normal errors." if plain else ".")
    ]
    if "likelihood_ratio" in found.sets:
        ratio = span(found.sets["likelihood_ratio"])
        notes.append(f"Assuming normal errors, the 95% likelihood-ratio set for ρ is {ratio}.")
    if "lam" in names:
        notes.append(
            "λ measures how far units drift from their first values. It is not the size of the "
            "unit effects, unless every unit starts at zero."
        )
    return notes


def _interpret(found: Findings) -> list[str]:
    rho = found.reported("mile", "rho")
    sentences = [f"MILE puts the persistence ρ at {found.lead('rho')}."]
    if not rho.reliable:
        instead = ", so go by the score interval" if rho.interval else ""
        sentences.append(f"For ρ, estimate ± 1.96 standard errors is unreliable here{instead}.")
    if abs(rho.estimate) >= 1:
        sentences.append("At this estimate a shock never dies out.")
    if found.columns:
        effects = found.tables["mile"]["estimate"]
        effect = effects.get(f"{LONG_RUN}beta_1", math.nan)
        clear = not math.isnan(effect) and found.reported("mile", f"{LONG_RUN}beta_1").reliable
        later = f", and {words.number(effect)} in the long run" if clear else ""
        sentences.append(
            f"The slope on {found.columns['beta_1']} is {found.lead('beta_1')}{later}."
        )
    sentences += found.rival(
        "mle",
        "rho",
        "The MLE, or within estimator, gives ρ = {}; its bias shrinks with more periods but not "
        "with more units.",
    )
    if not found.arguments.get("time_effects"):
        sentences.append("Without time effects, a trend common to all units counts as persistence.")
    if "spells" in found.fits["mile"].statistics:
        sentences.append("With regressors or missing values, MILE goes beyond the paper.")
    return sentences


def _design(found: Findings) -> dict[str, float]:
    """An unbalanced panel becomes a balanced one with as many spells, of their mean length."""
    fit = found.fits["mile"]
    n = int(fit.statistics.get("spells", fit.n))
    values = fit.params.filter(["rho", "sigma2", "lam"]).to_dict()
    return {"n": n, "t": round(fit.statistics["observations"] / n), **values}


USER_DATA = UserData(
    command="panel",
    summary="the dynamic panel, y on its own lag, any regressors and a fixed effect",
    package=dynamic_panel,
    roles=(
        REGRESSORS,
        Switch(
            "unbalanced",
            "Use all the rows",
            False,
            help="Keeps units with gaps or shorter records. Otherwise only the units that are "
            "complete in one window of periods are used.",
        ),
    ),
    read_with={"dynamic": True},
    arguments=("y", "x"),
    options=[TIME_EFFECTS],
    on_page=("unbalanced",),
    equation=r"y_{it} = \rho\,y_{i,t-1} + x_{it}'\beta + \delta_t + \eta_i + u_{it}",
    assumptions=(
        "The outcome depends on its own last value, a fixed effect and any regressors and time "
        "effects that you chose, with the same coefficients for every unit.",
        "The regressors are strictly exogenous: past outcomes do not move them.",
        "A unit's first value, and whether a value is missing, are unrelated to later errors.",
        "Errors are independent over units and periods. Serial correlation or measurement error "
        "biases every estimator here.",
        "MILE needs one error variance for all periods, and the GMM estimators do not. The score "
        "interval lets it differ between units, and does not need normal errors.",
    ),
    confidence_sets={"score": "score interval", "likelihood_ratio": "likelihood-ratio set"},
    infer=_infer,
    judge=judge,
    interpret=_interpret,
    likelihood=likelihood_of,
    design=_design,
)
