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


def test_a_column_for_each_unit_is_recognised():
    table = data.read_table(b"DATE,CAUR,TXUR\n2001-01-01,4.5,3.5\n2001-02-01,4.6,3.7\n")
    assert guess_panel(table) == PanelGuess(None, "DATE", None, (), units_in_columns=True)


def test_eurostats_unit_is_not_the_panels():
    content = b"freq,unit,geo\\TIME_PERIOD\t2001\t2002\nA,PC,AT\t1.5\t2\nA,PC,BE\t3.5\t4\n"
    assert guess_panel(data.read_table(content)) == PanelGuess("geo", None, "", ())


def test_a_series_code_is_not_the_unit():
    content = b"Series Code,Country Name,2001 [YR2001],2002 [YR2002]\nGDP,Chad,1.5,2\n"
    assert guess_panel(data.read_table(content)) == PanelGuess("Country Name", None, "", ())


def test_a_table_of_words_gives_no_guess():
    table = data.read_table(pd.DataFrame({"a": ["p", "q"], "b": ["r", "s"]}))
    assert guess_panel(table) == PanelGuess(None, None, None, ())
    assert guess_iv(table) == IVGuess(None, None, ())
