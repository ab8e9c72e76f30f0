"""Deep links to a cold server, started each way that the README gives."""

import subprocess
import sys
import zipfile

from playwright.sync_api import expect

from tests.browser import harness
from tests.browser.charts import play_through, trace, wait_for_truth


def test_a_wheel_serves_a_deep_link_a_slider_and_the_animation(page, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=harness.ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    with harness.serving(folder=tmp_path, PYTHONPATH=str(tmp_path / "site")) as server:
        page.goto(f"{server.url}/dynamic-panel?n=1000&t=3&rho=0.9")
        harness.settle(page)
        assert set(trace(page, "Truth")["y"]) == {0.9}
        expect(page.locator(".gtitle")).to_contain_text("T = 3")
        before = trace(page, "MILE")["y"]

        harness.nudge(page, "Persistence ρ")
        expect(page.get_by_text("MILE settles on the true 0.95")).to_be_visible()
        page.wait_for_url("**/dynamic-panel?n=1000&t=3&rho=0.95")
        wait_for_truth(page, 0.95)
        assert trace(page, "MILE")["y"] != before
        play_through(page, page.get_by_text("▶ Play").click)


def test_streamlit_runs_the_checkout(page):
    command = [sys.executable, "-m", "streamlit", "run", "app.py", "--server.headless=true"]
    with harness.serving([*command, "--server.port"]) as server:
        page.goto(f"{server.url}/iv?k=100")
        harness.settle(page)
        expect(page.locator(harness.CHART)).to_contain_text("MWIV: K/N stays 0.2")
        expect(page.get_by_role("link", name="Lessons").first).to_be_visible()
