"""The paper's five tables, recomputed and set beside the printed figures, as text or LaTeX."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import resources

import numpy as np
import pandas as pd

from mile_core import dynamic_panel
from mile_core.core import checks
from mile_core.errors import MileError
from mile_core.experiments import summaries
from mile_core.experiments.chunks import Progress, checked_names, part_of
from mile_core.experiments.monte_carlo import monte_carlo
from mile_core.registry import theory_of

# By table: what it is about, and how its design differs from the default one.
TABLES: dict[int, tuple[str, dict[str, object]]] = {
    1: ("Random effects, normal errors, ρ = 0.5", {}),
    2: ("Growing effects, normal errors, ρ = 0.5", {"effects": "growing"}),
    3: ("Random effects, χ² errors, ρ = 0.5", {"errors": "chi2"}),
    4: ("Random effects, normal errors, ρ = −0.5", {"rho": -0.5}),
    5: ("Random effects, normal errors, ρ = 1", {"rho": 1.0}),
}
METHODS = ("mile", "bcols", "arellano_bond", "ahn_schmidt")
PERIODS, UNITS = (2, 3, 5, 10, 25, 100), (5, 10, 25, 100)

AGREES, DIFFERS, NOT_COMPARABLE, NOT_PRINTED = "agrees", "differs", "not comparable", "not printed"
_PRINTED_REPS, _ERRORS_ALLOWED, _ROUNDING = 1000, 3.5, 0.00005
RULE = (
    f"A figure agrees when ours and the printed one are within {_ERRORS_ALLOWED} combined Monte "
    f"Carlo errors plus rounding ({_ROUNDING:.5f}), taking the printed one to come from "
    f"{_PRINTED_REPS:,} replications as variable as ours. It is not comparable when the estimator "
    "has no moments (Arellano–Bond at T = 3), so that any simulated mean or MSE is an accident."
)


@cache
def printed_figures() -> dict[tuple[int, int, int, str], tuple[float, float]]:
    """The printed mean and MSE by (table, T, N, method)."""
    with resources.files(__package__).joinpath("printed_tables.csv").open(encoding="utf-8") as file:
        rows = pd.read_csv(file, comment="#").to_dict("records")
    return {
        (row["table"], row["t"], row["n"], method): (row[f"{method}_mean"], row[f"{method}_mse"])
        for row in rows
        for method in METHODS
        if not math.isnan(row[f"{method}_mean"])
    }


def table_design(table: int, t: int, n: int) -> dynamic_panel.Design:
    """The design behind one row of one of Tables 1 to 5."""
    return dynamic_panel.Design(n=n, t=t, **TABLES[table][1])  # type: ignore[arg-type]


def paper_tables(
    tables: Iterable[int] = tuple(TABLES),
    methods: Iterable[str] = METHODS,
    reps: int = 1000,
    seed: int = 0,
    *,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """One row per table, T, N and method: our mean and MSE, the printed ones and the verdicts.

    The model is the dynamic panel, at the designs of Moreira (2009). One-step Arellano–Bond is
    also computed at T = 25 and 100, where the paper has no figure.

    Args:
        tables: Which of Tables 1 to 5.
        methods: Any of "mile", "bcols", "arellano_bond" and "ahn_schmidt".
        reps: Replications in each cell; the paper has 1,000.
        seed: The same seed gives the same samples.
        progress: Called as `progress(done, total)`.

    Example:
        >>> from mile_core import paper_tables
        >>> cell = paper_tables([1], ["bcols"], reps=20).query("t == 5 and n == 100")
        >>> cell[["mean", "printed_mean"]].round(1).to_numpy().tolist()
        [[0.7, 0.7]]
    """
    methods = checked_names("method", methods, METHODS)
    numbers = [checks.whole("table", table, 1, len(TABLES)) for table in tables]
    reps, seed = checks.whole("reps", reps, 2), checks.seed(seed)
    if not numbers or not methods:
        raise MileError("Name at least one table and one method.")
    cells = [(table, t, n) for table in numbers for t in PERIODS for n in UNITS]
    rows = []
    for index, (table, t, n) in enumerate(cells):
        wanted = [
            method
            for method in methods
            if (table, t, n, method) in printed_figures() or (method == "arellano_bond" and t > 2)
        ]
        if not wanted:
            continue
        # Each cell has its own draws, the same whichever other tables are asked for.
        cell_seed = ((seed * 10 + table) * 1000 + t) * 1000 + n
        design, step = table_design(table, t, n), part_of(progress, index, len(cells))
        estimates = monte_carlo(design, wanted, reps, cell_seed, progress=step).estimates()
        rows += [_row(table, design, method, estimates[method].to_numpy()) for method in wanted]
    return pd.DataFrame(rows)


def _row(
    table: int, design: dynamic_panel.Design, method: str, estimates: np.ndarray
) -> dict[str, object]:
    theory, found = theory_of(design), estimates[np.isfinite(estimates)]
    printed = printed_figures().get((table, design.t, design.n, method), (math.nan, math.nan))
    row: dict[str, object] = {"table": table, "t": design.t, "n": design.n, "method": method}
    samples = {"mean": found, "mse": (found - design.rho) ** 2}
    for (name, sample), theirs in zip(samples.items(), printed, strict=True):
        ours, error = summaries.mean_and_error(sample)
        row |= {name: ours, f"{name}_se": error, f"printed_{name}": theirs}
        row[f"{name}_verdict"] = verdict(
            ours, error, len(found), theirs, theory.has_moments(method)
        )
    return row | {
        "failed": len(estimates) - len(found),
        "note": " ".join(map(str, theory.method_notes(method))),
    }


def verdict(ours: float, error: float, reps: int, printed: float, has_moments: bool) -> str:
    """See `RULE`."""
    if math.isnan(printed):
        return NOT_PRINTED
    if not has_moments:
        return NOT_COMPARABLE
    combined = error * math.sqrt(1 + reps / _PRINTED_REPS)
    return AGREES if abs(ours - printed) <= _ERRORS_ALLOWED * combined + _ROUNDING else DIFFERS


_NAMES = {"mile": "MILE", "bcols": "BCOLS", "arellano_bond": "AB", "ahn_schmidt": "AS"}
_LATEX_MARKS = {AGREES: "", DIFFERS: r"$^{*}$", NOT_COMPARABLE: r"$^{\dagger}$", NOT_PRINTED: ""}
_LATEX_SYMBOLS = {"ρ": r"$\rho$", "χ²": r"$\chi^2$", "−": "$-$", "–": "--"}


def fixed(value: float) -> str:
    """A figure to four decimals, as the paper prints it; blank for NaN."""
    return "" if math.isnan(value) else f"{value:.4f}"


def tally(results: pd.DataFrame, statistic: str) -> dict[str, tuple[int, int]]:
    """By method: how many figures agree, and how many can be compared."""
    verdicts = results.groupby("method", sort=False)[f"{statistic}_verdict"]
    return {
        method: (int((each == AGREES).sum()), int(each.isin([AGREES, DIFFERS]).sum()))
        for method, each in verdicts
    }


def as_text(results: pd.DataFrame) -> str:
    """The result of `paper_tables` as plain text, with a count of the figures that agree."""
    blocks = []
    for table, rows in results.groupby("table"):
        shown = rows.drop(columns=["table", "note"]).assign(method=rows["method"].map(_NAMES))
        body = shown.to_string(index=False, float_format=fixed, na_rep="")
        blocks.append(f"Table {table}: {TABLES[table][0]}\n{body}")
    for statistic, name in (("mean", "Means"), ("mse", "MSEs")):
        counts = [f"{_NAMES[m]} {a} of {of}" for m, (a, of) in tally(results, statistic).items()]
        blocks.append(f"{name} that agree: {', '.join(counts)}.")
    return "\n\n".join([*blocks, RULE])


def as_latex(results: pd.DataFrame) -> str:
    """One table of means and one of MSEs for each design; no package is needed."""
    return "\n\n".join(
        "\n".join(_latex_table(table, rows, statistic))
        for table, rows in results.groupby("table")
        for statistic in ("mean", "mse")
    )


def _latex_table(table: int, rows: pd.DataFrame, statistic: str) -> Iterator[str]:
    methods = list(dict.fromkeys(rows["method"]))
    caption = (
        f"{'Mean' if statistic == 'mean' else 'MSE'} of each estimator, with its Monte Carlo "
        f"error, beside Table {table} of Moreira (2009). {TABLES[table][0]}. "
        r"$^{*}$Differs. $^{\dagger}$No moments, so not comparable."
    )
    for symbol, command in _LATEX_SYMBOLS.items():
        caption = caption.replace(symbol, command)
    yield r"\begin{table}\centering\scriptsize\setlength{\tabcolsep}{3pt}"
    yield rf"\caption{{{caption}}}"
    yield rf"\begin{{tabular}}{{rr{'rr' * len(methods)}}}\hline"
    yield " & & " + " & ".join(rf"\multicolumn{{2}}{{c}}{{{_NAMES[m]}}}" for m in methods) + r" \\"
    yield "$T$ & $N$" + " & ours & printed" * len(methods) + r" \\ \hline"
    for (t, n), cell in rows.groupby(["t", "n"]):
        entries = dict.fromkeys(methods, " & ")
        for row in cell.to_dict("records"):
            ours = f"${fixed(row[statistic])}$ ({fixed(row[f'{statistic}_se'])})"
            printed = fixed(row[f"printed_{statistic}"])
            mark = _LATEX_MARKS[row[f"{statistic}_verdict"]]
            entries[row["method"]] = f"{ours} & " + (f"${printed}${mark}" if printed else "")
        yield f"{t} & {n} & " + " & ".join(entries.values()) + r" \\"
    yield r"\hline\end{tabular}\end{table}"
