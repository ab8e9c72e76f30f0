import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IVLIML

from mile_core import MileError, iv
from mile_core.data import limits, read_iv, read_table
from tests.data.forms import as_csv, as_stata

ROLES = {"y": "lwage", "x": "educ", "instruments": ["nearc2", "nearc4"]}


def fitted(source, **roles):
    sample = read_iv(source, **ROLES | roles)
    fit = iv.fit(sample.y1, sample.y2, sample.z, controls=sample.controls)
    return fit.params["beta"], " ".join(sample.notes + fit.notes)


def liml(frame, controls, instruments):
    formula = f"lwage ~ {controls} [educ ~ {instruments}]"
    return pytest.approx(IVLIML.from_formula(formula, frame).fit().params["educ"], rel=1e-6)


def test_no_controls_at_all(card):
    assert fitted(card)[0] == liml(card, "1 +", "nearc2 + nearc4")
    assert fitted(card, constant=False)[0] == liml(card, "", "nearc2 + nearc4")


@pytest.mark.parametrize("save", [as_csv, as_stata, pd.DataFrame.to_parquet])
def test_categories_and_truth_values_become_dummies(card, save):
    frame = card.assign(nearc4=card["nearc4"] == 1, region=card["region"].astype("category"))
    beta, notes = fitted(save(frame), controls=["exper", "region"])
    assert beta == liml(card, "1 + exper + C(region) +", "nearc2 + nearc4")
    assert "“region” enters as 8 dummies" in notes


def test_numeric_codes_can_be_categories(card):
    beta, _ = fitted(card, controls="exper", categorical="exper")
    assert beta == liml(card, "1 + C(exper) +", "nearc2 + nearc4")


def test_without_a_constant_no_category_is_the_baseline(card):
    beta, _ = fitted(card, controls="region", constant=False)
    assert beta == liml(card, "1 + C(region) +", "nearc2 + nearc4")


def test_interacted_instruments_are_one_for_each_category(card):
    by_region = pd.get_dummies(card["region"]).mul(card["nearc4"], axis="index")
    beta, _ = fitted(card, instruments="nearc4", interact="region", controls="exper")
    assert beta == liml(card.join(by_region), "1 + exper + C(region) +", " + ".join(by_region))


@pytest.mark.parametrize(
    ("roles", "note"),
    [
        ({"instruments": ["nearc2", "nearc4", "south"]}, "“south” is a control"),
        ({"instruments": ["nearc2", "one", "nearc4"]}, "redundant instrument"),
        ({"instruments": ["nearc2", "nearc4", "far"]}, "earlier instruments: far"),
        ({"controls": ["south", "north", "one"]}, "2 redundant controls"),
    ],
)
def test_a_redundant_column_changes_nothing_and_is_noted(card, roles, note):
    frame = card.assign(one=1, north=1 - card["south"], far=1 - card["nearc4"])
    beta, notes = fitted(frame, **{"controls": "south"} | roles)
    assert beta == liml(card, "1 + south +", "nearc2 + nearc4")
    assert note in notes


def test_rows_with_missing_values_are_left_out_and_listed(card):
    frame = card.assign(region=card["region"].mask(card.index % 50 == 7))
    content = as_csv(frame, na_rep="NA")
    beta, notes = fitted(content, controls=["IQ", "region"])
    assert beta == liml(frame.dropna(), "1 + IQ + C(region) +", "nearc2 + nearc4")
    assert "Left out 949 rows" in notes
    left_out = read_iv(content, **ROLES, controls=["IQ", "region"]).left_out
    lines = np.flatnonzero(frame.isna().any(axis="columns")) + 2
    assert left_out["label"].astype(int).tolist() == lines.tolist()


def test_clusters_and_absorbed_groups_are_labels_of_the_rows_kept(card):
    frame = card.assign(region=card["region"].mask(card.index < 5))
    sample = read_iv(as_csv(frame), **ROLES, controls="IQ", cluster="region", absorb="exper")
    expected = frame.dropna()
    assert sample.clusters.tolist() == expected["region"].tolist()
    assert sample.absorb.astype(int).tolist() == expected["exper"].tolist()
    assert sample.clusters.index.equals(sample.y1.index)
    assert list(sample.controls) == ["IQ"]
    assert sample.notes[0].startswith(f"Kept {len(expected):,} of 3,010 rows")


def test_several_effects_and_weights_are_of_the_rows_kept(card):
    frame = card.assign(size=card["exper"].mask(card.index < 5))
    sample = read_iv(as_csv(frame), **ROLES, absorb=["region", "south"], weights="size")
    expected = frame.query("size > 0")
    assert sample.weights.tolist() == expected["size"].tolist()
    assert list(sample.absorb) == ["region", "south"]
    assert sample.absorb["region"].tolist() == expected["region"].tolist()
    assert set(sample.left_out["reason"]) == {"“size” is missing", "“size” is 0"}
    with pytest.raises(MileError, match="weight “size” is negative in"):
        read_iv(card.assign(size=card["exper"] - 1), **ROLES, weights="size")


@pytest.mark.parametrize(
    "roles",
    [
        {"instruments": ["region", "nearc4"]},
        {"instruments": "region", "constant": False},
        {"instruments": ["region", "nearc4"], "interact": "south"},
        {"instruments": "nearc4", "controls": ["region", "exper"], "categorical": "exper"},
    ],
)
def test_categories_beyond_the_limit_stay_whole_and_change_nothing(card, monkeypatch, roles):
    table = read_table(card)
    spelled_out = read_iv(table, **ROLES | roles)
    monkeypatch.setattr(limits, "MAX_INSTRUMENTS", 5)
    monkeypatch.setattr(limits, "MAX_CONTROLS", 5)
    whole = read_iv(table, **ROLES | roles)
    assert "“region” enters as 9 categories." in whole.notes
    for method in ("mile", "ujive"):
        np.testing.assert_allclose(iv.fit(whole, method).table, iv.fit(spelled_out, method).table)


@pytest.mark.parametrize(
    ("zero", "one"),
    [("control", "treated"), ("untreated", "treated"), ("No college", "College")],
)
def test_a_regressor_of_two_words_is_a_dummy(card, zero, one):
    treated = card["educ"] > 12
    sample = read_iv(card.assign(educ=np.where(treated, one, zero)), **ROLES)
    assert sample.y2.tolist() == treated.tolist()
    assert sample.notes[0].startswith(f"“educ” is 1 for “{one}”")


def test_a_subsample_and_logarithms(card):
    frame = card.assign(wage=np.exp(card["lwage"]))
    beta, notes = fitted(frame, y="log(wage)", controls="log(exper)", where={"south": 1})
    assert beta == liml(
        card.query("south == 1 and exper > 0"), "1 + np.log(exper) +", "nearc2 + nearc4"
    )
    assert "“exper” is zero or negative" in notes


def test_na_among_country_codes_is_a_country(card):
    frame = card.assign(country=np.where(card["south"], "NA", "ZA"))
    beta, _ = fitted(as_csv(frame), controls="country")
    assert beta == liml(card, "1 + south +", "nearc2 + nearc4")


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"x": "LWAGE"}, "both as the outcome and as the endogenous regressor"),
        ({"instruments": ["educ"]}, "both as the endogenous regressor and as an instrument"),
        ({"controls": ["lwage"]}, "both as the outcome and as a control"),
        ({"interact": ["nearc4"]}, "both as an instrument and as a category"),
        ({"controls": ["nearc2", "nearc4"]}, "at least one instrument"),
        ({"controls": ["lag(exper)"]}, "only a panel's regressor can be lagged"),
        ({"x": "region"}, "“region” should hold numbers"),
        ({"controls": ["typo"]}, "“1o” in row 4.*mark it as categorical"),
        ({"controls": ["nothing"]}, "No row is complete: “nothing” is missing"),
        ({"instruments": ["name"]}, "“name” has 3,010 categories, one for each row"),
        ({"interact": ["pair"]}, "3,010 numeric instruments, and the limit is 500. “pair” has"),
    ],
)
def test_a_wrong_choice_is_explained(card, roles, message):
    typo = card["exper"].astype(str).mask(card.index == 3, "1o")
    frame = card.assign(typo=typo, nothing=np.nan, name="man " + card.index.astype(str))
    frame["pair"] = card.index // 2
    with pytest.raises(MileError, match=message):
        read_iv(frame, **ROLES | roles)
