"""What a chart claims, read from its words and curves, and held against its own numbers.

Nothing here asks the model's theory, and the margins are wider than those at which a view writes
a note. So a clear disagreement that no note names is a fault.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from mile_core.figures.style import label

CHANCE = 4.5  # Monte Carlo errors; the sweep makes thousands of comparisons.
PERIOD_BOUND = "Bound with period variances"
PHRASES = {
    "n": "As N grows",
    "t": "As T grows",
    "both": "As N and T grow",
    "siv": "Under SIV",
    "mwiv": "Under MWIV",
    "weak": "With weak instruments",
}
FATE = re.compile(
    r"(.*?) (settles? (?:on the true|at) |do(?:es)? not settle|grows? without bound)(.*)"
)


class Disagreement(NamedTuple):
    topic: str  # A word that the explaining note must use, with the subject's name.
    subject: str
    detail: str
    at: float | None = None  # Along an axis.


def explanations(chart, found):
    """Notes that name the disagreement, and go on to a reason."""
    names = [f"(?<![\\w-]){re.escape(name)}(?!\\w)" for name in (found.topic, found.subject)]
    parts = ((note, *note.partition(". ")) for note in chart.notes)
    return [
        note
        for note, finding, _, reason in parts
        if reason and all(re.search(name, finding, re.IGNORECASE) for name in names)
    ]


def disagreements(request, chart):
    arguments = request.arguments
    kind = arguments.get("measure") or request.view.__name__.removesuffix("_view")
    found = list(CHECKS[kind](chart, arguments["reps"]))
    if kind == "convergence":
        found += _own_step(chart, arguments["design"], arguments["reps"])
    return found


def _stated(text):
    """A printed number, and how far rounding may have moved it."""
    value, *offset = text.replace("−", "-").replace(",", "").split(" ", 1)
    if offset:
        offset = float(offset[0].replace(" ", ""))
        return float(value) + offset, 0.05 * abs(offset)
    digits = max(3, len(re.sub(r"e.*|\D", "", value).lstrip("0")))
    return float(value), 0.5 * 10.0 ** (
        math.floor(math.log10(abs(float(value)) or 1e-9)) + 1 - digits
    )


def _limits(chart, reps):
    sentences = [each for each in chart.reading.split(". ") if FATE.match(each)]
    paths = dict(list(chart.table.groupby("path")))
    for sentence in sentences:
        path = next((path for path in paths if sentence.startswith(PHRASES[path])), None)
        if path is None:
            yield Disagreement("path", "the reading", f"It is about another path: {sentence}")
            continue
        tracks = {label(method): rows for method, rows in paths[path].groupby("method")}
        for clause in sentence.split(", ", 1)[1].split("; "):
            names, fate, place = FATE.match(clause).groups()
            for name in re.split(", | and ", names):
                rows = tracks[name]
                if reps - rows["failed"].iloc[-1] >= 30 and not _goes_there(rows, fate, place):
                    yield Disagreement("median", name, f"{path}: {clause}\n{rows.tail(4)}")


def _own_step(chart, design, reps):
    """At the sliders' sizes, the methods that are said to settle against their dotted curves."""
    sizes = [name for name in ("n", "t", "k") if name in chart.table]
    rows = chart.table.query(" and ".join(f"{name} == {getattr(design, name)}" for name in sizes))
    for row in rows[rows["failed"] <= reps - 100].itertuples():
        said = rf"{PHRASES[row.path]}[^.]*(\.\d[^.]*)*[ ,]{label(row.method)}[ ,][^;]*settles? [oa]"
        beyond = max(row.q25 - row.limit, row.limit - row.q75)
        if re.search(said, chart.reading) and 2 * (row.q75 - row.q25) < beyond < math.inf:
            yield Disagreement("median", label(row.method), f"{row.path}: {row}")


def _goes_there(rows, fate, place):
    earlier, last = rows.iloc[max(0, len(rows) - 5)], rows.iloc[-1]
    if "not" in fate:
        return not last["q75"] - last["q25"] < 0.3 * (earlier["q75"] - earlier["q25"])
    if "bound" in fate:
        return not last["median"] < earlier["median"]
    value, rounding = _stated(place)
    slack = rounding * ("true" not in fate)
    is_stated = last["q05"] - slack <= value <= last["q95"] + slack
    return is_stated and not (last["limit"] < last["q05"] or last["limit"] > last["q95"])


def _is_clear(miss, matters, error, count):
    return abs(miss) > max(matters, CHANCE * error / math.sqrt(max(count, 1)))


def _breaks_promise(rate, count):
    return _is_clear(rate - 0.95, 0.04, math.sqrt(0.95 * 0.05), count)


def _distribution(chart, reps):
    curves = {t["name"]: t for t in chart.spec["data"] if t.get("name", "").endswith("normal")}
    for name, curve in curves.items():
        method = "mile_variances" if name == "Period-variance normal" else "mile"
        values = chart.table[method].dropna()
        low, median, high = values.quantile([0.25, 0.5, 0.75])
        peak = int(np.argmax(curve["y"]))
        centre, sd = curve["x"][peak], 1 / (curve["y"][peak] * math.sqrt(2 * math.pi))
        width, shift = math.log((high - low) / (1.349 * sd) + 1e-300), (median - centre) / sd
        if _is_clear(width, 0.25, 1.17, len(values)) or _is_clear(shift, 0.4, 1.25, len(values)):
            detail = f"width × {math.exp(width):.2f}, shift {shift:.2f}"
            yield Disagreement(name, label(method), detail)
    for row in chart.summary.to_dict("records"):
        rate = re.match(r"([\d.]+)%", row.get("95% interval covers (MC error)", ""))
        failed = int(re.sub(r"\D", "", row.get("Failed", "")) or 0)
        if rate and _breaks_promise(float(rate[1]) / 100, reps - failed):
            yield Disagreement("coverage", row["Estimator"].removesuffix(" interval"), rate[0])


def _curves(chart):
    axis = chart.table.columns[1]
    return {name: rows.set_index(axis) for name, rows in chart.table.groupby("curve", sort=False)}


def _variances(chart, reps):
    curves = _curves(chart)
    bounds = {name: rows["value"] for name, rows in curves.items() if " " in name}
    first = next(iter(bounds))
    own = "MILE's variance with these errors"
    own = {"mile": own if own in bounds else first, "mile_variances": PERIOD_BOUND}
    for method in curves.keys() - bounds.keys():
        names = (
            bounds.keys() - {PERIOD_BOUND} if method == "mile" else {first, own.get(method, first)}
        )
        for name in names:
            for at, (value, error) in curves[method][["value", "error"]].iterrows():
                bound = bounds[name][at]
                if not (0 < bound < math.inf and value > 0):
                    continue
                miss = math.log(value / bound)
                matters = miss < 0 or name == own.get(method)
                if matters and _is_clear(miss, 0.4, 2.4, reps) and abs(miss) > 3 * error / value:
                    yield Disagreement(name, label(method), f"{value:.3g}, not {bound:.3g}", at)


def _coverages(chart, reps):
    for name, rows in _curves(chart).items():
        for at, (rate, error) in rows[["value", "error"]].iterrows():
            count = round(rate * (1 - rate) / error**2) if error > 0 else reps * (rate == 0)
            if _breaks_promise(rate, count):
                yield Disagreement("coverage", label(name), f"{rate:.1%}", at)


def _biases(chart, reps):
    curves = _curves(chart)
    for name in curves.keys() - {name for name in curves if " " in name}:
        for at, (bias, error) in curves[f"{name} simulated"][["bias", "error"]].iterrows():
            limit = curves[name]["bias"][at]
            if abs(bias - limit) > CHANCE * error + 0.005 + 0.05 * abs(limit):
                yield Disagreement("median", label(name), f"{bias:.3g}, not {limit:.3g}", at)


CHECKS = {
    "departures": _biases,
    "convergence": _limits,
    "sampling": _distribution,
    "variance": _variances,
    "coverage": _coverages,
}
