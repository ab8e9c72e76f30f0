"""One result's check as a chart: its figure, its numbers, and the verdict that they give."""

import math

import pandas as pd

from mile_core.core import checks, words
from mile_core.errors import MileError
from mile_core.figures.chart import Chart
from mile_core.figures.paper.comparisons import Comparison
from mile_core.figures.paper.results import RESULTS, Result


def paper_view(result: str, *, broken: bool = False, seed: int = 0, **sliders: float) -> Chart:
    """Check one of the sixteen numbered results of Moreira (2009) by simulation.

    `table` has a row for each number that is compared. The check passes if all of them agree.

    Args:
        result: Its name, from "lemma-3.1" to "theorem-5.4".
        broken: Whether to break one of its conditions, so that the check should fail.
        seed: The same seed gives the same samples.
        sliders: The settings that its page offers, within their ranges there.

    Example:
        >>> from mile_core import figures
        >>> figures.paper_view("theorem-5.1", n=3).table["agrees"].tolist()
        [True, True, True, True, True, True]
        >>> figures.paper_view("theorem-5.1", n=3, broken=True).reading.split(":")[0]
        '✗ The check fails'
    """
    chosen = RESULTS[checks.choice("result", result, RESULTS)]
    broken = checks.flag("broken", broken)
    evidence = chosen.check(broken, checks.seed(seed), **_checked(chosen, sliders))
    rows = evidence.comparisons
    table = pd.DataFrame(
        [
            (
                row.quantity,
                row.theory,
                row.found,
                math.nan if row.error is None else row.error,
                row.agrees,
            )
            for row in rows
        ],
        columns=["quantity", "theory", "simulation", "monte_carlo_error", "agrees"],
    )
    summary = pd.DataFrame(
        [_cells(row) for row in rows],
        columns=["Quantity", "Theory", "Simulation (MC error)", "Agrees"],
    )
    notes = (evidence.caption, chosen.remark) if chosen.remark else (evidence.caption,)
    return Chart(evidence.spec, table, _verdict(chosen, broken, rows), notes, summary)


def _checked(result: Result, given: dict[str, float]) -> dict[str, float]:
    """Every slider's value. Outside its range a check's sample may be too small to judge by."""
    values = {slider.name: slider.default for slider in result.sliders}
    if unknown := [name for name in given if name not in values]:
        raise MileError(
            f"{result.name} has no setting called {unknown[0]}. Use {words.listing(values)}."
        )
    for slider in result.sliders:
        check = checks.whole if isinstance(slider.default, int) else checks.number
        value = given.get(slider.name, slider.default)
        values[slider.name] = check(slider.name, value, slider.stops[0], slider.stops[-1])
    return values


def _cells(row: Comparison) -> tuple[str, str, str, str]:
    name = row.quantity.replace(" = ", "\u00a0=\u00a0")
    verdict = "✓ yes" if row.agrees else "✗ no"
    if row.is_share:
        return (
            name,
            words.percent(row.theory),
            words.percent(row.found, row.error or 0),
            verdict,
        )
    # Enough decimals for three digits of theory and one of the error, and at most four.
    step = min(max(row.error or 0, row.accuracy), abs(row.theory) / 100 or math.inf)
    decimals = max(0, -math.floor(math.log10(max(step, 1e-4))))

    def fixed(value: float) -> str:
        return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")

    found = fixed(row.found) if row.error is None else f"{fixed(row.found)} ({fixed(row.error)})"
    return name, fixed(row.theory), found, verdict


def _verdict(result: Result, broken: bool, rows: list[Comparison]) -> str:
    differing = sum(not row.agrees for row in rows)
    if not differing:
        passes = f"✓ The check passes: all {len(rows)} numbers agree with theory."
        if broken:
            return f"{passes} The condition is broken, but too slightly to show at these settings."
        return passes
    verb = "differs" if differing == 1 else "differ"
    fails = f"✗ The check fails: {differing} of {len(rows)} numbers {verb} from theory."
    if broken:
        return f"{fails} {result.breach.effect}"
    return (
        f"{fails} No condition is broken, and chance does this about once in a thousand runs. If "
        "it fails with new samples too, the result or this check is wrong."
    )
