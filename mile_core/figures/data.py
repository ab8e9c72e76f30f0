"""The Data view: one simulated sample, and what MILE keeps of it."""

from collections.abc import Iterable

from mile_core.core import checks
from mile_core.core.protocols import SHOWN_CELLS, AnyDesign
from mile_core.errors import MileError
from mile_core.experiments.chunks import checked_methods
from mile_core.figures import canvas, selection
from mile_core.figures.chart import Chart, Spec
from mile_core.registry import pictures_of, sampler_of, theory_of

_SHADES = [[0, "#f4f7fb"], [1, "#6aa9dc"]]


def data_view(design: AnyDesign, methods: Iterable[str] | None = None, *, seed: int = 0) -> Chart:
    """The sample of `design.simulate(seed)` beside its maximal invariant. `table` is the data.

    Args:
        design: Any model's design, with at most 250,000 numbers in a sample.
        methods: Estimators to report beside MILE; by default the model's usual rivals.
        seed: Picks the sample.

    Example:
        >>> from mile_core import dynamic_panel, figures
        >>> figures.data_view(dynamic_panel.Design(n=100, t=5)).table.shape
        (600, 3)
    """
    theory = theory_of(design)
    if (cells := sampler_of(design).cells) > SHOWN_CELLS:
        raise MileError(
            f"This sample holds {cells:,} numbers, and the Data view shows at most "
            f"{SHOWN_CELLS:,}. Lower n, or call design.simulate() for the data alone."
        )
    methods = checked_methods(theory, methods)  # First, since it says why no sample can be drawn.
    sample = sampler_of(design).one_sample(checks.seed(seed))
    estimates, notes = selection.one_sample_estimates(theory, methods, sample)
    picture = pictures_of(design).data(seed)
    matrix = picture.invariant

    heatmap: Spec = {"type": "heatmap", "z": canvas.values(matrix), "colorscale": _SHADES}
    heatmap |= {"x": matrix.columns.tolist(), "y": matrix.index.tolist(), "name": ""}
    if matrix.shape[1] <= 8:
        heatmap |= {"texttemplate": "%{z:.3~g}", "textfont": {"color": "#1c2028", "size": 13}}
        heatmap |= {"showscale": False, "xgap": 1, "ygap": 1}
    else:
        heatmap["colorbar"] = {"thickness": 14, "exponentformat": "power"}
    x_axis, y_axis = (
        canvas.axis(labels.name or "")
        | {"showgrid": False}
        | ({"dtick": 1} if len(labels) <= 12 else {})
        for labels in (matrix.columns, matrix.index)
    )
    layout = canvas.side_by_side(
        [canvas.data_axes([picture.plot]), (x_axis, y_axis | {"autorange": "reversed"})],
        [picture.plot.title, picture.invariant_title],
    )
    traces = [*canvas.data_traces(picture.plot), heatmap | canvas.panel(1)]
    spec = canvas.figure("One sample and its maximal invariant", traces, layout)
    found = selection.estimates_sentence(estimates, theory.headline, theory.truth[theory.headline])
    return Chart(spec, picture.table, f"{found} {picture.reading}", tuple(notes))
