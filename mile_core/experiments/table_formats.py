"""The recomputed tables as plain text and as LaTeX."""

import math
from collections.abc import Iterator

import pandas as pd

from mile_core.experiments.tables import AGREES, DIFFERS, NOT_COMPARABLE, NOT_PRINTED, RULE, TABLES

_NAMES = {"mile": "MILE", "bcols": "BCOLS", "arellano_bond": "AB", "ahn_schmidt": "AS"}
_LATEX_MARKS = {AGREES: "", DIFFERS: r"$^{*}$", NOT_COMPARABLE: r"$^{\dagger}$", NOT_PRINTED: ""}
_LATEX_SYMBOLS = {"ρ": r"$\rho$", "χ²": r"$\chi^2$", "−": "$-$", "–": "--"}


def fixed(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.4f}"


def tally(results: pd.DataFrame, statistic: str) -> dict[str, tuple[int, int]]:
    """By method: how many figures agree, and how many can be compared."""
    verdicts = results.groupby("method", sort=False)[f"{statistic}_verdict"]
    return {
        method: (int((each == AGREES).sum()), int(each.isin([AGREES, DIFFERS]).sum()))
        for method, each in verdicts
    }


def as_text(results: pd.DataFrame) -> str:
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
