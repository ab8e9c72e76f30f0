"""Longer lags, and columns that are lags of the outcome."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mile_core import MileError
from mile_core.data import example, read_panel
from mile_core.data.messages import ChoiceError
from tests.data.forms import ROLES, as_csv

DYNAMIC = ROLES | {"dynamic": True}


def frame_of(seed=0, n=40, t=9, rho=0.6):
    rng = np.random.default_rng(seed)
    y, x = rng.normal(size=(2, n, t))
    for period in range(1, t):
        y[:, period] += rho * y[:, period - 1]
        x[:, period] += rho * x[:, period - 1]
    frame = pd.DataFrame({"id": np.repeat(range(n), t), "t": np.tile(range(t), n)})
    return frame.assign(y=y.ravel(), x=x.ravel(), job=rng.choice(list("abc"), n * t))


def shifted(frame, name, periods):
    return frame.groupby("id")[name].shift(periods)


def test_a_regressor_can_be_lagged_by_any_number_of_periods():
    frame = frame_of()
    x = ["lag(x, 3)", "lag(lag(x))", "LAG(lag(x), 3)", "lag(x,1)", "lag(x, 0)"]
    panel = read_panel(frame, **ROLES, x=x, unbalanced=True)
    assert panel.regressors == ("lag(x, 3)", "lag(lag(x))", "lag(x, 4)", "lag(x)", "x")
    for values, periods in zip(np.moveaxis(panel.x, -1, 0), (3, 2, 4, 1, 0), strict=True):
        np.testing.assert_array_equal(values.ravel(), shifted(frame, "x", periods))


def test_a_column_whose_name_ends_in_a_number_is_lagged_once():
    frame = frame_of().rename(columns={"x": "GDP, 2"})
    assert read_panel(frame, **ROLES, x="lag(GDP, 2)").periods[0] == "1"


@given(st.integers(0, 1000), st.integers(2, 4), st.sampled_from([0.0, 0.6, 1.0]), st.booleans())
def test_a_rounded_lag_is_recognised_even_if_it_was_made_across_gaps(seed, periods, rho, has_gaps):
    frame = frame_of(seed, n=60, rho=rho)
    if has_gaps:
        frame = frame.drop(index=[13, 130])
    frame = frame.assign(a=shifted(frame, "y", periods).round(2))
    frame["near"] = frame["a"] + 0.3 * np.random.default_rng(seed + 1).normal(size=len(frame))
    [doubt] = read_panel(frame, **DYNAMIC, x=["a", "near", "x"], unbalanced=True).suggestions
    assert doubt.settings == {"lags": periods, "x": ["near", "x"]}


def test_a_slow_outcome_is_told_from_its_copy_and_from_other_dummies():
    wages = example("wagepan")
    wages = wages.assign(copy=wages["married"], was=wages.groupby("nr")["married"].shift(2))
    others = ["d82", "d83", "union", "exper", "educ", "black", "copy"]
    roles = {"unit": "nr", "time": "year", "y": "married", "dynamic": True}
    [doubt] = read_panel(wages, **roles, x=[*others, "was"]).suggestions
    assert doubt.settings == {"lags": 2, "x": others}


@pytest.mark.parametrize(
    ("x", "lags", "settings", "flags"),
    [
        (["x", "y2"], 1, {"lags": 2, "x": ["x"]}, "with --lags 2 --x x."),
        (["y3", "y2"], 1, {"lags": 3, "x": []}, "with --lags 3, without --x."),
        (["y1", "lag(x)"], 1, {"x": ["lag(x)"]}, 'with --x "lag(x)".'),
        (["x", "y2"], 3, {"x": ["x"]}, "with --x x."),
    ],
)
def test_a_column_that_is_a_lag_of_the_outcome_is_offered_as_a_lag(x, lags, settings, flags):
    frame = frame_of()
    file = as_csv(frame.assign(**{f"y{p}": shifted(frame, "y", p).round(3) for p in (1, 2, 3)}))
    roles = DYNAMIC | {"x": x, "lags": lags}
    [doubt] = read_panel(file, **roles).suggestions
    assert doubt.settings == settings and doubt.worded("command").endswith(flags)
    followed = read_panel(file, **roles | settings)
    assert not followed.suggestions and followed.lags == settings.get("lags", lags)
    assert any("biases" in note for note in read_panel(file, **ROLES, x=x).notes)


def test_a_written_lag_of_the_outcome_is_refused_with_the_same_offer():
    frame = frame_of().assign(y=lambda frame: np.exp(frame["y"]))
    roles = DYNAMIC | {"y": "log(y)", "x": ["lag(log(Y), 2)", "x"]}
    with pytest.raises(ChoiceError) as refusal:
        read_panel(frame, **roles)
    assert refusal.value.suggestion.settings == {"lags": 2, "x": ["x"]}
    with pytest.raises(MileError, match="Fit the dynamic panel with 2 lags"):
        read_panel(frame, **roles | {"dynamic": False})


def test_each_lag_takes_a_period_that_needs_no_regressors():
    frame = frame_of(t=6)
    frame.loc[frame["t"] < 3, "x"] = np.nan
    for lags, first in ((1, "2"), (2, "1"), (3, "0")):
        for unbalanced in (False, True):
            panel = read_panel(frame, **DYNAMIC, x="x", lags=lags, unbalanced=unbalanced)
            assert panel.share == pytest.approx((3 + lags) / 6)
            assert unbalanced or panel.periods[0] == first
    assert not read_panel(frame, **DYNAMIC, x="x", lags=3, unbalanced=True).notes
    with pytest.raises(MileError, match="With 5 lags the dynamic panel needs 7 consecutive"):
        read_panel(frame, **DYNAMIC, lags=5)
    with pytest.raises(MileError, match="lags must be at most 8"):
        read_panel(frame, **DYNAMIC, lags=9)


def test_the_default_window_is_long_enough_for_the_lags():
    frame = frame_of().query("t < 3 or id < 5")
    assert len(read_panel(frame, **DYNAMIC).periods) == 3
    assert len(read_panel(frame, **DYNAMIC, lags=2).periods) == 9


def test_a_panel_describes_itself():
    panel = read_panel(frame_of(), **ROLES, x=["x", "job"])
    assert panel.variables == {"beta_1": "x", "beta_2": "job=b", "beta_3": "job=c"}
    assert panel.column_names["y"] == "y" and panel.column_names["Regressor 2"] == "job=b"
    assert panel.describe(40, None) == "“y” for 40 units, 9 periods (0 to 8): all of the data"
    assert panel.describe(40, 359).endswith(": 99.7% of the data")
