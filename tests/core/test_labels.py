"""pandas' labels are used, refused or doubted aloud, and a reader's sample is taken whole."""

import warnings

import numpy as np
import pandas as pd
import pytest

from mile_core import MileError, data, dynamic_panel, iv, stationary_panel, transformation

PANELS = [dynamic_panel, stationary_panel, transformation]


@pytest.fixture(scope="module")
def wide():
    """A few men of wagepan, as `pivot` gives them, without ties in the outcome."""
    long = data.example("wagepan")[["nr", "year", "lwage", "hours", "union", "married"]]
    table = long.pivot(index="nr", columns="year")
    return table[table["lwage"].nunique(axis=1) == 8].head(60)


@pytest.mark.parametrize("model", PANELS)
def test_a_long_table_is_not_fitted_as_a_wide_one(model):
    long = data.example("wagepan")
    columns = long[["lwage", "union", "married"]]
    with pytest.raises(
        MileError, match=r"'lwage', 'union' and 'married' look like variables.*analyse"
    ):
        model.fit(columns, x=columns**2)


@pytest.mark.parametrize("model", PANELS)
def test_columns_that_may_be_variables_are_doubted_aloud(model, wide):
    y = wide["lwage"].iloc[:, :3].set_axis(["before", "during", "after"], axis=1)
    with pytest.warns(UserWarning, match="look like variables"):
        found = model.fit(y, x=wide["hours"].to_numpy()[:, :3])
    assert "taken as periods" in found.notes[0]


@pytest.mark.parametrize("model", PANELS)
@pytest.mark.parametrize("spelled", ["{}", "wave{}"])
def test_rows_and_periods_in_another_order_are_matched(model, wide, spelled):
    y, x = (wide[name].set_axis(range(5, 13), axis=1) for name in ("lwage", "hours"))
    expected = model.fit(y.to_numpy(), x=x.to_numpy()).params
    y, x = (each.rename(columns=spelled.format).sort_index(axis=1) for each in (y, x))
    with pytest.warns(UserWarning, match="labels"):
        found = model.fit(y, x=x.sample(frac=1, random_state=0).iloc[:, ::-1])
    assert found.params.tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize("model", PANELS)
def test_labels_that_agree_raise_nothing_and_a_pivot_gives_several_regressors(model, wide):
    with warnings.catch_warnings(action="error"):
        found = model.fit(wide[["lwage"]], x=wide[["hours", "union"]])
    expected = model.fit(wide["lwage"].to_numpy(), x=np.dstack([wide["hours"], wide["union"]]))
    assert found.params.tolist() == pytest.approx(expected.params.tolist())


def test_other_labels_and_uneven_periods_are_doubted(wide):
    with pytest.warns(UserWarning, match="different labels, so they were matched by position"):
        dynamic_panel.fit(wide["lwage"], x=wide["hours"].reset_index(drop=True))
    with pytest.warns(UserWarning, match="do not rise in even steps"):
        dynamic_panel.confidence_set(wide["lwage"].drop(columns=1983))


@pytest.mark.parametrize("backwards", [True, False])
def test_years_are_sorted_but_numbers_that_may_wrap_around_are_left(wide, backwards):
    y = wide["lwage"]
    wrapping = y.set_axis([f"wage{year % 100:02}" for year in range(1995, 2003)], axis=1)
    with pytest.warns(UserWarning, match="were sorted" if backwards else "even steps"):
        found = dynamic_panel.fit(y.iloc[:, ::-1] if backwards else wrapping)
    assert found.params.tolist() == pytest.approx(dynamic_panel.fit(y).params.tolist())


def test_iv_rows_in_another_order_are_matched():
    y1, y2, z = iv.Design(n=200, k=3).simulate()
    with pytest.warns(UserWarning, match="rows of z are in another order"):
        found = iv.fit(pd.Series(y1), pd.Series(y2), pd.DataFrame(z).iloc[::-1])
    assert found.params.tolist() == pytest.approx(iv.fit(y1, y2, z).params.tolist())


@pytest.mark.parametrize("model", PANELS)
def test_a_readers_panel_names_the_slopes(model, wide):
    panel = data.read_panel(
        wide.stack().reset_index(), unit="nr", time="year", y="lwage", x=["hours", "union"]
    )
    found, expected = model.fit(panel, "mile"), model.fit(panel.y, x=panel.x)
    assert found.params["union"] == expected.params["beta_2"]
    assert found.cov.loc["hours", "union"] == expected.cov.loc["beta_1", "beta_2"] != 0
    assert np.sqrt(np.diag(found.cov)) == pytest.approx(found.std_errors.to_numpy())
    with pytest.raises(MileError, match=r"takes what data.read_iv returns"):
        iv.fit(panel)


def test_roles_refusals_and_long_run_effects_go_by_the_columns(wide):
    long = wide.stack().reset_index().assign(born=lambda t: t["nr"], rho=lambda t: t["hours"])
    roles = {"unit": "nr", "time": "year", "y": "lwage"}
    panel = data.read_panel(long, **roles, x=["rho", "union"])
    found = dynamic_panel.fit(panel, "arellano_bond", predetermined=["union"])
    expected = dynamic_panel.fit(panel.y, "arellano_bond", x=panel.x, predetermined=[1])
    assert found.params.to_dict() == expected.params.rename({"beta_2": "union"}).to_dict()
    assert list(dynamic_panel.long_run_effects(found).index) == ["beta_1", "union"]
    with pytest.raises(MileError, match=r"“wage” is named as endogenous.*“rho” and “union”"):
        dynamic_panel.fit(panel, "arellano_bond", endogenous="wage")
    with pytest.raises(MileError, match=r"^“born” is constant"):
        dynamic_panel.fit(data.read_panel(long, **roles, x=["born"]))


def test_regressors_in_the_place_of_the_method_are_recognised(wide):
    with pytest.raises(MileError, match=r"Give the regressors as fit\(y, x=x\)"):
        dynamic_panel.fit(wide["lwage"], wide["hours"])
