"""The lesson on unequal variances: its claim and every figure in its text, at its own preset."""

from dataclasses import replace

import pytest

from mile_core.iv.design import halves
from mile_core.site.lessons import all_lessons
from mile_core.site.pages import request_at
from tests.charts import assert_presentable


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("changes", "under_mwiv"),
    [
        ({}, 0.881),
        ({"imbalance": 0}, 1),
        ({"variance_ratio": 1}, 1),
        ({"variance_ratio": 0.25}, 1.07),
    ],
)
def test_only_both_departures_under_mwiv_break_mile_and_the_jackknife_mends_it(
    changes, under_mwiv, seed
):
    request = request_at(all_lessons(opened="unequal-variances")[0]["unequal-variances"].preset)
    assert not request.notices
    design = request.arguments["design"]
    assert [half[:2] for half in halves(design)] == [(2500, 450), (2500, 50)]
    chart = request.view(**request.arguments | {"design": replace(design, **changes), "seed": seed})
    assert_presentable(chart)
    last = chart.table.groupby(["path", "method"]).last()
    expected = {("siv", "mile"): 1, ("siv", "hful"): 1, ("mwiv", "hful"): 1}
    expected["mwiv", "mile"] = under_mwiv
    for column in ("median", "limit"):
        assert last[column].to_dict() == pytest.approx(expected, abs=0.003)
