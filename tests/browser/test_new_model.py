"""A fifth model needs its folder and its registration, and no other change."""

import json
import shutil
import subprocess
import sys
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

from tests import toy
from tests.browser import harness


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("project")
    for name in ("mile_core", "pages", ".streamlit"):
        shutil.copytree(harness.ROOT / name, root / name)
    shutil.copy(harness.ROOT / "app.py", root)
    shutil.copytree(harness.ROOT / "tests" / "toy", root / "mile_core" / "toy")
    catalogue = root / "mile_core" / "catalogue.py"
    text = catalogue.read_text(encoding="utf-8")
    catalogue.write_text(text.replace('"transformation"]', '"transformation", "toy"]'), "utf-8")
    return root


def test_its_command_fits_a_file(project):
    y = toy.Design().simulate()
    rows = [f"{i},{t},{value!r}" for i, row in enumerate(y.tolist()) for t, value in enumerate(row)]
    (project / "data.csv").write_text("\n".join(["unit,period,y", *rows]))
    command = "-m mile_core fit repeated data.csv --unit unit --time period --y y --json"
    output = subprocess.check_output([sys.executable, *command.split()], cwd=project)
    assert json.loads(output)["estimates"]["mile"]["tau"] == pytest.approx(y.var(1, ddof=1).mean())


def test_its_views_and_its_page_are_served(project, page):
    with harness.serving(folder=project, PYTHONPATH=str(project)) as server:
        for address, words in {
            "repeated": "Plug-in settles at 1.33",
            "repeated?view=sampling": "The truth is τ = 2;",
            "repeated?view=likelihood": "tightens around the truth",
            "repeated?view=efficiency": "the information bound is 4",
            "repeated?view=data": "MILE sees only the differences",
            "invariance?model=repeated": "MILE",
        }.items():
            with urlopen(f"{server.url}/chart/{address}") as answer:
                assert words in json.load(answer)["reading"]

        page.goto(server.url)
        page.get_by_test_id("stMain").get_by_role("link", name="Repeated measurements").click()
        expect(page.get_by_text("Plug-in settles at 1.33")).to_be_visible()
        harness.nudge(page, "Noise τ")
        expect(page.get_by_text("Plug-in settles at 1.67")).to_be_visible()
        page.goto(f"{server.url}/your-data?model=repeated")
        expect(page.get_by_text("MILE puts")).to_be_visible()
