"""The results' addresses, the views that link to them, and their pages in the static site."""

import re

import pandas as pd
import pytest

from mile_core.figures.paper.results import RESULTS
from mile_core.registry import MAIN_MODELS, MODELS
from mile_core.site.pages import request_at
from mile_core.site.paper import results_shown
from mile_core.site.static import build, documents
from mile_core.site.static.grids import plan
from tests.site.walks import controls_of


def test_an_address_gives_its_results_check():
    request = request_at("/paper?result=theorem-4.1&k=5&broken=true&seed=2")
    expected = {"result": "theorem-4.1", "k": 5, "lam": 0.5, "broken": True, "seed": 2}
    assert request.arguments == expected
    exec(request.python(), names := {})
    pd.testing.assert_frame_equal(names["chart"].table, request.run().table)


@pytest.mark.parametrize("path", MODELS)
def test_every_view_of_a_model_links_to_a_result(path):
    views = controls_of(path)["view"].options
    assert all(results_shown(path, view) for view in views)
    assert all(set(result.views) <= set(views) for result in results_shown(path))


def test_the_static_site_can_break_every_result_and_move_every_slider():
    grids = build.paper_grids()
    plan(list(grids.values()), build._PAPER_SHARE * build.Limits().work)
    for name, grid in grids.items():
        assert all(len(axis.kept) == len(axis.texts) > 1 for axis in grid.axes), name

    model = MAIN_MODELS[0]
    pages = dict(documents.files([], [(model, build.explorer_grid(model))], grids))
    assert 'href="paper/index.html"' in pages["index.html"]
    assert 'href="../paper/theorem-5.1.html"' in pages[f"explore/{model.page.path}.html"]
    listed = re.findall(r'<li><a href="(.*?)"', pages["paper/index.html"])
    assert listed == [f"{slug}.html" for slug in (*RESULTS, "tables")]
    assert all(f"paper/{name}" in pages for name in listed)
