"""The regression table as a LaTeX tabular that needs no package."""

import re

from mile_core.analysis import tables
from mile_core.analysis.run import Analysis
from mile_core.data.messages import printable

_MATHEMATICS = {
    **{"ρ": r"\rho", "β": r"\beta", "λ": r"\lambda", "σ": r"\sigma", "χ": r"\chi", "²": "^2"},
    **{"−": "-", "±": r"\pm", "∞": r"\infty", "×": r"\times", "†": r"\dagger"},
    **{"Σ": r"\Sigma", "≥": r"\geq", "≤": r"\leq", "α": r"\alpha"},
    **{subscript: f"_{digit}" for digit, subscript in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
_SPECIALS = str.maketrans(
    {special: f"\\{special}" for special in "&%$#_{}"}
    | {letter: f"${command}$" for letter, command in _MATHEMATICS.items()}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "“": "``",
        "”": "''",
    }
)


def as_latex(analysis: Analysis) -> str:
    """A column for each estimator, with the headline, its warning and the tests beneath."""
    table = tables.regression_table(analysis)
    columns = 1 + len(table.columns)
    lines = [rf"\begin{{tabular}}{{l{'c' * (columns - 1)}}}", r"\hline"]
    lines += [_row(["", *map(_heading, table.columns)]), r"\hline"]
    estimates = len(tables.parameters(analysis))
    for title, cells in table[:estimates].iterrows():
        lines.append(_row([_text(str(title)), *(_number(estimate) for estimate, _ in cells)]))
        lines.append(_row(["", *(_number(error) for _, error in cells)]))
    if len(table) > estimates:
        lines.append(r"\hline")
    for title, cells in table[estimates:].iterrows():
        lines.append(_row([str(title), *(count for count, _ in cells)]))
    # About as wide as the columns, since the last one takes up whatever a footer adds.
    width = max(20, 4 * columns + 3)
    footer = rf"\multicolumn{{{columns}}}{{p{{{width}em}}}}{{\footnotesize {_footer(analysis)}}}"
    return "\n".join([*lines, r"\hline", _row([footer]), r"\end{tabular}"]) + "\n"


def _footer(analysis: Analysis) -> str:
    found = analysis.findings
    sentences = [f"{analysis.model.title}, {analysis.description}."]
    options = analysis.model.user_data.options
    sentences += [f"{o.label} included." for o in options if found.arguments.get(o.name) is True]
    sentences += [*analysis.sentences[:1], analysis.verdicts.warning]
    sentences += tables.footnotes(analysis)
    sentences += [f"{test.title}: {test.result}." for test in analysis.verdicts.tests.values()]
    return _text(" ".join(filter(None, sentences)))


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(name: str) -> str:
    lines = tables.heading_lines(name)
    stacked = r"\\".join(map(_text, lines))
    return rf"\shortstack{{{stacked}}}" if len(lines) > 1 else stacked


def _text(text: str) -> str:
    # Neighbouring symbols share one formula, since two dollars in a row would open a display.
    escaped = re.sub(r"(?<!\\)\$\$", "", printable(text).translate(_SPECIALS))
    return re.sub(
        r"(?<!\\)_(\d)((?:_\d)+)", lambda m: f"_{{{m[1]}{m[2].replace('_', '')}}}", escaped
    )


def _number(text: str) -> str:
    text = re.sub(r"e([+−])0*(\d+)", r" \\times 10^{\1\2}", text).replace("{+", "{")
    text = (
        text.replace(",", "{,}")
        .replace(tables.DAGGER, f"^{tables.DAGGER}")
        .translate(str.maketrans(_MATHEMATICS))
    )
    return f"${text}$" if text else ""
