"""`analyse`: the one way from data to a result, for Python, the page and the command alike."""

import difflib
import inspect
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import pandas as pd

from mile_core import data
from mile_core.analysis import charts, exports, tables
from mile_core.analysis.latex import as_latex
from mile_core.analysis.run import Analysis, FitRequest, Sample, fit_sample, read_sample, taken_by
from mile_core.analysis.text import as_text
from mile_core.core import checks
from mile_core.core.findings import LONG_RUN, Verdict
from mile_core.core.labels import names_in_notes
from mile_core.core.results import ConfidenceSet, Fit, with_names
from mile_core.errors import MileError
from mile_core.figures import Chart
from mile_core.registry import MODELS

# The readers' keywords that are not the user's to set, or only as a model's option.
_SET_BY_THE_MODEL = ("source", "dynamic", "lags", "min_periods", "max_periods", "drop_ties")


class Result(Analysis):
    """Every estimator of one model on your data. Print it, or let a notebook show it.

    Attributes:
        sample: What the reader made of the data.
        method: The estimator that the headline reports, or None if it could not be fitted.
        unavailable: Why a method has no fit, by method.
    """

    @property
    def fits(self) -> dict[str, Fit]:
        """Each method's fit, with slopes named by their columns."""
        slopes, names = self.sample.variables, names_in_notes(self.sample)
        return {m: with_names(fit, slopes, names) for m, fit in self.findings.fits.items()}

    @property
    def interval(self) -> ConfidenceSet | None:
        """The headline's 95% interval, or None where none can be trusted."""
        return self.headline.interval if self.headline else None

    @property
    def table(self) -> pd.DataFrame:
        """A regression table as text: a column for each estimator, with errors in brackets."""
        table = tables.regression_table(self).map(lambda cell: " ".join(cell).strip())
        rows = tables.parameters(self)
        return table.set_axis([*map(self._name, rows), *map(str.lower, table.index[len(rows) :])])

    @property
    def estimates(self) -> pd.DataFrame:
        """The same as numbers, by parameter and method, with each reported interval."""
        table = tables.estimates(self).drop(columns="variable")
        table["parameter"] = table["parameter"].map(self._name)
        return table.set_index(["parameter", "method"])

    @property
    def tests(self) -> dict[str, Verdict]:
        """Each test of an assumption: `statistic`, `df`, `p_value`, `fails`, `text`, `remedies`."""
        return {
            name: test._replace(text=exports.with_remedies(test.text, test.remedies, "library"))
            for name, test in self.verdicts.tests.items()
        }

    @property
    def reading(self) -> str:
        """The result in a few sentences: the headline, any warning against it, and the rest."""
        headline, *rest = self.sentences or [""]
        return " ".join(filter(None, [headline, exports.warning(self, "library"), *rest]))

    @property
    def notes(self) -> tuple[str, ...]:
        """All that the numbers alone do not say, the weightiest first."""
        return tuple(exports.notes(self, "library"))

    def to_latex(self) -> str:
        """The regression table as a LaTeX tabular that needs no package."""
        return as_latex(self)

    def plot(self, parameter: str | None = None) -> Chart:
        """Each estimator's estimate and interval for one row of `table`, the first by default."""
        rows = {self._name(row): row for row in tables.parameters(self)}
        wanted = checks.choice("parameter", parameter or next(iter(rows)), rows)
        return charts.estimates_chart(self, rows[wanted])

    def _name(self, parameter: str) -> str:
        slope = parameter.removeprefix(LONG_RUN)
        column = self.sample.variables.get(slope, slope)
        taken = column in tables.parameters(self)
        return parameter if taken else parameter.removesuffix(slope) + column

    def __repr__(self) -> str:
        return as_text(self, "library").rstrip("\n")

    def _repr_html_(self) -> str:
        headline, *rest = self.sentences or [""]
        warnings = [*exports.doubts(self, "library"), exports.warning(self, "library")]
        tests = [f"{test.title}: {test.result}. {test.text}" for test in self.tests.values()]
        below = [*tables.footnotes(self), *self.verdicts.notes, *exports.remarks(self)]
        parts = [
            f"<p><b>{escape(headline)}</b></p>",
            *(f"<p>⚠ {escape(warning)}</p>" for warning in warnings if warning),
            f"<p>{escape(self.description)}. {escape(' '.join(rest))}</p>",
            self.table.to_html(border=0),
            f"<ul>{''.join(f'<li>{escape(test)}</li>' for test in tests)}</ul>",
            f"<small>{'<br>'.join(map(escape, below))}</small>",
        ]
        return f"<div>{''.join(parts)}</div>"


def analyse(
    source: Any, model: str = "panel", *, methods: Sequence[str] | None = None, **keywords: Any
) -> Result:
    """Fit every estimator of one model to a table, test its assumptions, and say what to report.

    The result has `fits`, `method`, `interval`, `table`, `estimates`, `tests`, `reading`, `notes`,
    `to_latex()` and `plot()`.

    Args:
        source: A DataFrame, or the path of a CSV, Excel, Stata, SPSS, SAS or Parquet file.
        model: "panel", "iv", "stationary" or "transformation".
        methods: Only these estimators, from the model's `METHODS`.
        keywords: Those of `mile fit`, with underscores: the columns (`unit`, `time`, `y`, `x`,
            `instruments`, …), the rows (`where`, `window`, …) and the model's options
            (`time_effects`, `lags`, …). A dynamic panel uses all its rows unless
            `unbalanced=False`.

    Example:
        >>> import mile_core
        >>> wages = mile_core.data.example("wagepan")
        >>> result = mile_core.analyse(
        ...     wages, "panel", unit="nr", time="year", y="lwage", x=["union"], time_effects=True
        ... )
        >>> print(f"{result.fits['mile'].params['union']:.2f}")
        0.06
    """
    models = {each.user_data.command: each for each in MODELS.values()}
    chosen = models[checks.choice("model", model, models)]
    part = chosen.user_data
    reading = taken_by(data.read_table, keywords)
    option_names = [option.name for option in (*part.options, *part.remedies)]
    reader = inspect.signature(getattr(data, part.reader)).parameters
    role_names = [name for name in reader if name not in _SET_BY_THE_MODEL]
    _refuse_unknown(keywords, [*role_names, *option_names, *reading], model)
    for name in role_names:
        if reader[name].default is inspect.Parameter.empty and name not in keywords:
            raise MileError(f"The model {model!r} needs the keyword {name}=.")

    roles = dict.fromkeys(part.on_page, True) | {
        n: keywords[n] for n in role_names if n in keywords
    }
    options = {name: keywords[name] for name in option_names if name in keywords}
    request = FitRequest(chosen, roles, options, [methods] if isinstance(methods, str) else methods)
    return analyse_sample(read_sample(data.read_table(source, **reading), request), request)


def analyse_sample(sample: Sample, request: FitRequest) -> Result:
    """The second half of `analyse`, for the page, which keeps its samples between runs."""
    return Result(**vars(fit_sample(sample, request)))


def _refuse_unknown(keywords: Iterable[str], known: list[str], model: str) -> None:
    for name in keywords:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f"Did you mean {close[0]}=?" if close else f"It takes {', '.join(known)}."
            raise MileError(f"The model {model!r} has no keyword {name}=. {hint}")
