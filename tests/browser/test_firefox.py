"""A drag and an upload in Firefox, which Playwright can drive only in a build of its own."""

import os
import shutil
import subprocess

import pytest

from mile_core import data, dynamic_panel
from mile_core.site.pages import request_at
from tests.browser import harness
from tests.browser.charts import TRACE
from tests.charts import drawn

pytestmark = pytest.mark.slow
marionette = pytest.importorskip("marionette_driver", reason="It is installed on Linux only.")


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    path = os.environ.get("MILE_FIREFOX") or shutil.which("firefox-esr") or shutil.which("firefox")
    if not path:
        harness.missing("Firefox was not found. Install it, or set MILE_FIREFOX to its path.")
    profile, port = tmp_path_factory.mktemp("firefox"), harness.free_port()
    # With no names to look up, the browser can reach nothing but the test's own server.
    settings = {"marionette.port": port, "network.dns.disabled": "true"}
    lines = (f'user_pref("{name}", {value});\n' for name, value in settings.items())
    (profile / "user.js").write_text("".join(lines))
    command = [path, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            browser = marionette.marionette.Marionette("127.0.0.1", port)
            browser.start_session(timeout=120)
            browser.set_window_rect(width=1366, height=900)
            browser.timeout.implicit = 60
            yield browser
            browser.delete_session()
        finally:
            process.terminate()


def value_of(browser, expression):
    """Waits until the expression, in JavaScript, is truthy."""
    wait = marionette.Wait(
        browser, timeout=60, ignored_exceptions=marionette.errors.MarionetteException
    )
    script = f"return {expression};"
    try:
        return wait.until(lambda _: browser.execute_script(script, sandbox=None))
    except marionette.errors.MarionetteException:
        text = browser.execute_script("return document.body.innerText;")
        pytest.fail(f"{expression} never held. The page says:\n{text}")


def test_a_drag_and_an_upload_work_in_firefox(firefox, server, tmp_path):
    firefox.navigate(f"{server.url}/dynamic-panel")
    value_of(firefox, f"({TRACE})('Truth').y[0] === 0.5")
    label = "//*[@data-testid='stSidebar']//label[contains(., 'Persistence')]"
    slider = firefox.find_element(marionette.By.XPATH, f"{label}/following-sibling::input")
    start, stops = int(slider.get_property("value")), int(slider.get_property("max"))
    mouse = firefox.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})

    def move_to(stop):
        thumb = 16
        from_middle = (stop / stops - 0.5) * (slider.rect["width"] - thumb)
        return mouse.pointer_move(round(from_middle), 0, origin=slider)

    move_to(start).pointer_down()
    move_to(start - 6).perform()
    value_of(firefox, f"({TRACE})('Truth').y[0] === 0.2")
    assert "rho" not in firefox.get_url()  # The chart followed while the slider was held.
    firefox.actions.release()
    value_of(firefox, "location.search === '?rho=0.2'")
    expected = drawn(request_at("/dynamic-panel?rho=0.2").run(), "MILE")[1].tolist()
    assert value_of(firefox, f"({TRACE})('MILE').y") == expected

    # Other rows than the example's, whose results the page shows until a file arrives.
    wages = data.example("wagepan").query("nr < 5000")[["nr", "year", "lwage"]]
    wages.to_csv(tmp_path / "wages.csv", index=False)
    firefox.navigate(f"{server.url}/your-data")
    value_of(firefox, "document.querySelector('[data-test-script-state=notRunning] .gtitle')")
    firefox.find_element(marionette.By.CSS_SELECTOR, "input[type=file]").send_keys(
        str(tmp_path / "wages.csv")
    )
    panel = wages.pivot(index="nr", columns="year", values="lwage").to_numpy()
    rho = dynamic_panel.fit(panel).params["rho"]
    value_of(firefox, f"document.body.innerText.includes('{len(panel)} units')")
    headline = r"document.body.innerText.match(/wages\.csv[^]*ρ at (\d\.\d+)/)[1]"
    assert float(value_of(firefox, headline)) == pytest.approx(rho, abs=0.005)
