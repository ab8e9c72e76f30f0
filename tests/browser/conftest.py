from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser import harness

PATIENCE_MS = 60_000  # Only a failure waits this long, or a very busy machine.
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def browser():
    if not harness.chromium_path():
        harness.missing("Chromium was not found. Install it, or set MILE_CHROMIUM to its path.")
    with harness.chromium("--process-per-site") as browser:
        yield browser


@pytest.fixture(scope="session")
def server():
    with harness.serving() as server:
        yield server


@pytest.fixture(scope="session")
def context(browser, server):
    """Shared for the sake of its caches. Each page is still a new visitor to the server."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE_MS)
    # An open tab keeps the site's process alive, with its compiled scripts. That halves a load.
    context.new_page().goto(f"{server.url}/_stcore/health")
    return context


@pytest.fixture
def page(context):
    """Any request beyond loopback, script error or traceback fails the test."""
    faults, requests, page = [], [], context.new_page()
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    faults += page.get_by_test_id("stException").all_inner_texts()
    faults += [url for url in requests if urlsplit(url).hostname not in ("127.0.0.1", None)]
    page.close()
    context.set_offline(False)
    assert not faults


@pytest.fixture
def visit(page, server):
    def go(address, chart=True):
        page.goto(server.url + address)
        harness.settle(page, chart)
        return page

    return go


@pytest.fixture
def download(page, tmp_path):
    def click(label):
        with page.expect_download() as started:
            page.get_by_role("button", name=label).click()
        path = tmp_path / started.value.suggested_filename
        started.value.save_as(path)
        return path

    return click
