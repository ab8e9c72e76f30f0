import pandas as pd
import pytest

from mile_core import data
from mile_core.data.guesses import IVGuess, PanelGuess, guess_iv, guess_panel
from tests.data.forms import as_csv


def test_the_columns_of_real_data_are_guessed():
    assert guess_panel(data.read_table(data.example("wagepan"))) == PanelGuess(
        "nr", "year", "lwage", ()
    )
    assert guess_iv(data.read_table(data.example("card"))) == IVGuess("lwage", "educ", ())


def test_unfamiliar_names_are_guessed_from_the_values(wagepan):
    frame = wagepan[["union", "year", "nr", "hours", "lwage"]].set_axis(list("abcde"), axis=1)
    assert guess_panel(data.read_table(as_csv(frame))) == PanelGuess("c", "b", "e", ())


@pytest.mark.parametrize("stem", ["", "pay"])
def test_a_wide_panel_is_recognised(wagepan, stem):
    wide = wagepan.pivot(index="nr", columns="year", values="lwage").add_prefix(stem)
    assert guess_panel(data.read_table(wide)) == PanelGuess("nr", None, stem, ())


def test_a_table_of_words_gives_no_guess():
    table = data.read_table(pd.DataFrame({"a": ["p", "q"], "b": ["r", "s"]}))
    assert guess_panel(table) == PanelGuess(None, None, None, ())
    assert guess_iv(table) == IVGuess(None, None, ())
