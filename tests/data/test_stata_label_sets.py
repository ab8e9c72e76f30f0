"""Which set of labels a Stata column uses. pandas reads the file, and ReadStat answers this."""

import subprocess

import pandas as pd
import pytest

from mile_core.data import read_table
from mile_core.data.files import typed
from tests.data.forms import as_stata

LABELS = {"año": {1: "sí", 2: "no"}, "kind": {1: "firm", 2: "farm"}}
FRAME = pd.DataFrame({"plain": [1, 2], "año": [1, 2], "kind": [2, 1]})
pytestmark = pytest.mark.filterwarnings("ignore::pandas.errors.InvalidColumnName")


@pytest.mark.parametrize("version", [114, 117, 118])
def test_each_column_gets_its_own_labels_in_either_encoding(version):
    content = as_stata(FRAME, version=version, value_labels=LABELS)
    cells = read_table(content).cells
    assert cells.to_numpy().tolist() == [[1, "sí", "farm"], [2, "no", "firm"]]


def test_a_column_may_use_a_set_of_another_name_and_a_stray_byte_costs_nothing():
    content = as_stata(FRAME, version=118, value_labels=LABELS, variable_labels={"plain": "WHAT"})
    before, tag, after = content.partition(b"<value_label_names>")
    content = (before + tag + after.replace(b"kind", b"sets")).replace(b"WHAT", b"WH\xe4T")
    assert read_table(content).cells["kind"].tolist() == ["farm", "firm"]


def test_if_readstat_fails_the_codes_are_kept_and_a_note_says_so(monkeypatch):
    crashed = subprocess.CompletedProcess([], -11, b"", b"")
    monkeypatch.setattr(typed.subprocess, "run", lambda *command, **how: crashed)
    table = read_table(as_stata(FRAME, value_labels=LABELS))
    assert table.cells["kind"].tolist() == [2, 1]
    assert "value labels cannot be read" in table.notes[0]
