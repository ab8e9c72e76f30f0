"""The library as a newcomer meets it: `import`, `help()` and a notebook."""

import doctest
import graphlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import mile_core

ROOT = Path(__file__).parents[1]
_PACKAGES = [
    mile_core,
    *filter(inspect.ismodule, (getattr(mile_core, n) for n in mile_core.__all__)),
]
PUBLIC = {
    f"{package.__name__}.{name}": thing
    for package in _PACKAGES
    for name in package.__all__
    if inspect.isfunction(thing := getattr(package, name)) or name == "Design"
}


@pytest.mark.parametrize("name", PUBLIC)
def test_help_describes_each_argument_and_its_example_runs(name):
    text = inspect.getdoc(PUBLIC[name])
    described = " ".join(re.findall(r"(?m)^    (\w[\w, ]*):", text)).replace(",", " ").split()
    assert set(inspect.signature(PUBLIC[name]).parameters) <= set(described)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert result.attempted
    assert not result.failed


def test_the_citation_has_the_version():
    assert f"\nversion: {mile_core.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_no_files_import_each_other():
    grimp = pytest.importorskip("grimp")
    graph = grimp.build_graph("mile_core", cache_dir=None)
    order = graphlib.TopologicalSorter(
        {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    )
    assert len(list(order.static_order())) > 100  # It raises CycleError, naming the circle.


def test_the_packages_own_example_runs():
    assert tuple(doctest.testmod(mile_core)) == (0, 3)


@pytest.mark.slow
def test_one_import_gives_everything_but_streamlit():
    code = (
        "import mile_core, sys; mile_core.figures.Chart, mile_core.data.read_table; "
        "print(mile_core.__version__, 'streamlit' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert re.fullmatch(r"\d+\.\d+\.\d+ False\s*", printed)


@pytest.mark.slow
def test_the_tour_shows_figures_readings_and_tables():
    tour = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    NotebookClient(tour, startup_timeout=300, resources={"metadata": {"path": ROOT}}).execute()

    def shown(call):
        (cell,) = (c for c in tour.cells if c.cell_type == "code" and call in c.source)
        return {kind: str(what) for output in cell.outputs for kind, what in output.data.items()}

    chart = shown("convergence_view")
    assert "Truth" in chart["application/vnd.plotly.v1+json"]
    assert "MILE settles on the true 0.5" in chart["text/html"]
    for call in ("fit(design", "monte_carlo", "convergence_path", "analyse("):
        assert "<table" in shown(call)["text/html"]
