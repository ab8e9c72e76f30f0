"""Deep links to a cold server, started each way that the README gives."""

import subprocess
import sys
import zipfile

from playwright.sync_api import expect

from mile_core.site.pages import request_at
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


def test_streamlit_runs_the_checkout_under_a_base_path(page):
    command = [sys.executable, "-m", "streamlit", "run", "app.py", "--server.headless=true"]
    with harness.serving([*command, "--server.baseUrlPath=/user/a", "--server.port"]) as server:
        page.goto(f"{server.url}/user/a/iv?k=100")
        harness.settle(page)
        expect(page.locator(harness.CHART)).to_contain_text("MWIV: K/N stays 0.2")
        page.get_by_role("link", name="Home").click()
        harness.nudge(page, "Measurements")
        expect(page.locator(".gtitle")).to_contain_text("T = 3")
        page.get_by_role("button", name="Take it away").click()
        link = page.get_by_text(f"{server.url}/user/a").inner_text()
        assert request_at(link).key == request_at("/?t=3").key
