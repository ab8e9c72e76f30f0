import socket

import pandas as pd
import pytest

from mile_core import paper_tables
from mile_core.cli import main


def test_tables_are_printed_and_saved(tmp_path, capsys):
    files = ["--csv", str(tmp_path / "t.csv"), "--latex", str(tmp_path / "t.tex")]
    assert main(["tables", "--table", "4", "--reps", "20", "--seed", "7", *files]) == 0
    expected = paper_tables([4], reps=20, seed=7)
    assert pd.read_csv(tmp_path / "t.csv")["mean"].tolist() == pytest.approx(
        expected["mean"].tolist()
    )
    assert f"{expected['mean'][0]:.4f}" in (tmp_path / "t.tex").read_text()
    assert "Means that agree: MILE" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tables --reps 1", "reps must be at least 2"),
        ("tables --csv no/such/folder/t.csv", "folder that exists"),
        ("--port 70000", "--port must be at most 65535"),
        ("--lessons no-such-folder", "needs a folder"),
        ("fit panel no-such-file.csv --unit a --time b --y c", "Cannot open"),
    ],
)
def test_bad_input_exits_with_one_message(arguments, cause, capsys):
    assert main(arguments.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["--port", str(taken.getsockname()[1])]) == 2
    assert "Choose another --port" in capsys.readouterr().err
