"""The paper checked in two pictures: its tables, and its misprinted bound."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mile_core import dynamic_panel
from mile_core.core import checks, words
from mile_core.dynamic_panel.theory.asymptotics import misprinted_information, rho_bound
from mile_core.experiments import tables
from mile_core.experiments.chunks import Progress
from mile_core.experiments.monte_carlo import simulate_along
from mile_core.experiments.summaries import squared_error
from mile_core.experiments.tables import tally
from mile_core.figures import canvas, evidence, style
from mile_core.figures.chart import Chart, Spec
from mile_core.registry import sampler_of

_MISPRINT_N, _MISPRINT_PERIODS = 1000, (2, 3, 5, 8, 12, 16, 20)


def tables_view(
    numbers: Iterable[int] = (1,),
    *,
    reps: int = 1000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Chart:
    """The dynamic panel's simulated means and MSEs against those printed in Moreira (2009).

    `table` is that of `paper_tables`.

    Args:
        numbers: Which of Tables 1 to 5.
        reps: Replications in each cell.
        seed: The same seed gives the same samples.
        progress: Called as `progress(done, total)`.

    Example:
        >>> from mile_core import figures
        >>> figures.tables_view([1], reps=2).title
        'Table 1: ours against printed'
    """
    results = tables.paper_tables(numbers, reps=reps, seed=seed, progress=progress)
    compared = results[results["mean_verdict"].isin([tables.AGREES, tables.DIFFERS])]
    traces, axes, hidden = [], [], 0
    for index, (statistic, name) in enumerate((("mean", "mean"), ("mse", "MSE"))):
        log = statistic == "mse"
        limits = canvas.span(compared[statistic], 0.1, log=log)
        hidden += int((~compared[f"printed_{statistic}"].between(*limits)).sum())
        place = canvas.panel(index) | {"showlegend": index == 0}
        traces.append(
            canvas.line(limits, limits, style.TRUTH_LINE, "Equal", legendrank=2000, **place)
        )
        traces += [
            _cloud(method, rows, statistic) | place
            for method, rows in compared.groupby("method", sort=False)
        ]
        axes.append(
            (
                canvas.axis(f"Printed {name}", limits, log=log),
                canvas.axis(f"Our {name}", limits, log=log),
            )
        )
    shown = [str(number) for number in results["table"].unique()]
    title = (
        f"{'Tables' if len(shown) > 1 else 'Table'} {words.listing(shown)}: ours against printed"
    )
    spec = canvas.figure(title, traces, canvas.side_by_side(axes))

    counts = words.listing(
        f"{agree} of {compared_count} for {style.label(method)}"
        for method, (agree, compared_count) in tally(results, "mean").items()
    )
    reading = f"Filled marks agree with the paper and open ones do not. Means that agree: {counts}."
    off = f"{hidden} printed {'figures are' if hidden > 1 else 'figure is'} off the chart"
    notes = [f"{off}, being extreme or rounded to 0."] if hidden else []
    if failed := results["failed"].sum():
        notes.append(f"{failed:,} replications failed and are left out.")
    return Chart(spec, results, reading, tuple(notes))


def _cloud(method: str, rows: pd.DataFrame, statistic: str) -> Spec:
    look = style.STYLES[method]
    agrees = rows[f"{statistic}_verdict"] == tables.AGREES
    marker = style.mark(method) | {
        "symbol": [look.marker if ok else f"{look.marker}-open" for ok in agrees]
    }
    cells = [f"Table {row.table}, T = {row.t}, N = {row.n}" for row in rows.itertuples()]
    return canvas.points(
        rows[f"printed_{statistic}"],
        rows[statistic],
        marker,
        look.label,
        text=cells,
        legendgroup=method,
    )


def misprint_view(
    rho: float = 0.5,
    lam: float = 4.0,
    *,
    reps: int = 2000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Chart:
    """The variance that Theorem 5.3's matrix implies as printed and as corrected, and simulated.

    The model is the dynamic panel, with N = 1,000 and T from 2 to 20.

    Args:
        rho: The autoregressive root ρ.
        lam: The effects' mean square λ, in units of the error variance.
        reps: Replications at each simulated T.
        seed: The same seed gives the same samples.
        progress: Called as `progress(done, total)`.

    Example:
        >>> from mile_core import figures
        >>> at_five = figures.misprint_view(0.5, 4, reps=20).table.set_index("t").loc[5]
        >>> at_five[["printed", "corrected"]].round(2).tolist()
        [-0.31, 0.5]
    """
    lam = checks.number("lam", lam, 0, strict=True)
    design = dynamic_panel.Design(n=_MISPRINT_N, rho=rho, lam=lam, effects="fixed")
    points = sampler_of(design).vary("t", _MISPRINT_PERIODS, "T", "Periods T")
    results = simulate_along(points, ["mile"], reps, seed, progress=progress)
    table = pd.DataFrame({"t": np.arange(2, max(_MISPRINT_PERIODS) + 1)})
    table["printed"] = [
        np.linalg.pinv(misprinted_information(rho, 1, lam, t))[0, 0] for t in table["t"]
    ]
    table["corrected"] = [float(rho_bound(rho, lam, t)) for t in table["t"]]
    errors = {
        t: np.array(squared_error(result.values("mile", "rho"), rho, True)) * _MISPRINT_N * t
        for t, result in zip(points.positions, results, strict=True)
    }
    table = table.join(pd.DataFrame(errors, index=["simulated", "simulated_se"]).T, on="t")

    top = max(table["corrected"].max(), table["simulated"].max())
    limits = canvas.span([0, top, *table["printed"].clip(-top, 2 * top)])
    bars = canvas.error_bars(2 * table["simulated_se"], style.STYLES["mile"].colour)
    traces = [
        canvas.line(table["t"], table["corrected"], style.theory_stroke(0), "Corrected"),
        canvas.line(
            table["t"], table["printed"], style.theory_stroke(1), "As printed", mode="lines+markers"
        ),
        canvas.points(
            table["t"], table["simulated"], style.mark("mile", 10), "MILE, simulated", error_y=bars
        ),
    ]
    y_axis = canvas.axis("Variance of √(NT)(ρ̂ − ρ)", limits) | {
        "zeroline": True,
        "zerolinecolor": style.GREY,
    }
    layout = canvas.side_by_side([(canvas.axis("Periods T"), y_axis)])
    at_five = table.set_index("t").loc[5].map(words.number)
    reading = (
        f"At T = 5 the printed matrix gives a variance of {at_five['printed']} and the corrected "
        f"one {at_five['corrected']}; {reps:,} samples with N = {_MISPRINT_N:,} give "
        f"{at_five['simulated']}. Bars are two Monte Carlo errors."
    )
    notes = []
    if outside := table["t"][~table["printed"].between(*limits)].tolist():
        notes.append(
            f"The printed matrix runs off the chart at T = {words.listing(map(str, outside))}."
        )
    notes += evidence.gap_notes(
        evidence.Gap(
            f"at T = {t} the simulation misses the corrected bound",
            evidence.reason_in(result, "spread", "mile", "rho"),
        )
        for t, result in zip(points.positions, results, strict=True)
        if evidence.misses_variance(errors[t][0], result.theory.design.variance_bound(), reps, True)
    )
    return Chart(
        canvas.figure("The bound of Theorem 5.3", traces, layout), table, reading, tuple(notes)
    )
