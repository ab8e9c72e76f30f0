import pytest

from mile_core import data


@pytest.fixture(scope="session")
def wagepan():
    return data.example("wagepan")[["nr", "year", "lwage", "hours", "union", "married"]]


@pytest.fixture(scope="session")
def card():
    card = data.example("card")
    regions = card.filter(like="reg66").idxmax(axis="columns")
    kept = ["lwage", "educ", "nearc2", "nearc4", "exper", "expersq", "black", "smsa", "south", "IQ"]
    return card[kept].assign(region=regions)
