import numpy as np
import pytest

from mile_core import MileError, paper_tables
from mile_core.experiments import tables


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_mile_and_bcols_agree_with_the_paper(seed):
    counts = tables.tally(paper_tables(methods=["mile", "bcols"], seed=seed), "mean")
    assert counts["mile"][1] == counts["bcols"][1] == 120
    assert counts["mile"][0] >= 116
    assert counts["bcols"][0] >= 118


@pytest.fixture(scope="module")
def first_table():
    return paper_tables([1], reps=300).set_index(["method", "t", "n"]).sort_index()


def test_arellano_bond_agrees_where_comparable_and_fills_the_long_panels(first_table):
    rows = first_table.loc["arellano_bond"]
    assert set(rows.loc[([5, 10], [25, 100]), "mean_verdict"]) == {tables.AGREES}
    assert set(rows.loc[3, "mean_verdict"]) == {tables.NOT_COMPARABLE}
    assert set(rows.loc[[25, 100], "mean_verdict"]) == {tables.NOT_PRINTED}
    # With more instruments than units it is nearly the within estimator, biased by about 1.5/T.
    assert rows.loc[100, "mean"].between(0.48, 0.5).all()


def test_ahn_schmidt_is_near_the_truth_where_the_printed_column_is_not(first_table):
    row = first_table.loc["ahn_schmidt", 5, 100]
    assert row["printed_mean"] == pytest.approx(0.87, abs=0.005)
    assert row["mean"] == pytest.approx(0.5, abs=0.02)
    assert row["mean_verdict"] == tables.DIFFERS


def test_the_rule_at_its_edge():
    edge = 3.5 * np.hypot(0.02, 0.01) + 0.00005  # 250 replications against the paper's 1,000.
    assert tables.verdict(0.5, 0.02, 250, 0.5 + edge - 1e-6, True) == tables.AGREES
    assert tables.verdict(0.5, 0.02, 250, 0.5 + edge + 1e-6, True) == tables.DIFFERS


def test_a_cell_does_not_depend_on_what_else_is_asked_for():
    both = paper_tables([4, 5], ["mile", "bcols"], reps=5)
    alone = paper_tables([5], ["bcols"], reps=5)
    assert both.query("table == 5 and method == 'bcols'")["mean"].tolist() == alone["mean"].tolist()


def test_latex_holds_every_figure_in_rows_of_equal_length(first_table):
    latex = tables.as_latex(first_table.reset_index())
    rows = [line for line in latex.splitlines() if line[:1].isdigit()]
    assert (len(rows), {row.count("&") for row in rows}) == (48, {9})
    assert all(f"{mean:.4f}" in latex for mean in first_table["mean"])
    assert latex.isascii()


def test_an_unknown_table_is_named():
    with pytest.raises(MileError, match="table must be at most 5"):
        paper_tables([6])
