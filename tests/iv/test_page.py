"""Judges, several effects and weights, on the page and in the command."""

import json

import numpy as np
import pandas as pd
import pytest

from mile_core import analyse, cli
from tests.analysis.test_page import control, links, opened, text  # noqa: F401
from tests.data.forms import as_csv


@pytest.mark.slow
def test_the_page_the_command_and_the_library_agree_on_seven_hundred_judges(tmp_path, capsys):
    rng = np.random.default_rng(0)
    judge, court, year = (rng.integers(0, count, 3000) for count in (700, 60, 9))
    u, v = rng.standard_normal((2, 3000))
    x = rng.standard_normal(700)[judge] + u + v
    frame = pd.DataFrame({"y": x + u, "x": x, "judge": [f"judge {code}" for code in judge]})
    frame = frame.assign(court=court, year=year, size=rng.uniform(1, 2, 3000))
    roles = {"y": "y", "x": "x", "instruments": "judge", "absorb": ["court", "year"]}
    result = analyse(frame, "iv", **roles, weights="size")
    assert result.method == "ujive" and 1 in result.interval

    (file := tmp_path / "judges.csv").write_bytes(as_csv(frame))
    flags = "--y y --x x --instruments judge --absorb court year --weights size --json"
    cli.main(["fit", "iv", str(file), *flags.split()])
    printed = json.loads(capsys.readouterr().out)
    assert printed["estimates"]["ujive"]["beta"] == pytest.approx(result.headline.estimate)

    app = opened(as_csv(frame), model="iv")
    for label, choice in (
        ("Outcome", "y"),
        ("Endogenous regressor", "x"),
        ("Instruments", ["judge"]),
        ("Controls", []),
        ("Absorb the effects of", ["court", "year"]),
        ("Weight the rows by", "size"),
    ):
        control(app, label).set_value(choice)
    shown = text(app.run())
    assert result.sentences[0] in shown
    assert f"Dropped {3000 - result.fits['ujive'].n} of the 3,000 rows" in shown
