import re
import sys

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from mile_core import data, dynamic_panel
from mile_core.core.pictures import long_table
from mile_core.core.words import number
from tests.browser.harness import serving, settle, tabs, unfold
from tests.data.forms import as_csv
from tests.reference import WAGEPAN


@pytest.fixture
def wages_table():
    columns = {
        "nr": "Person",
        "year": "Jahr",
        "exper": "<b>Erfahrung</b>",
        "lwage": "=Lohn",
        "hours": "y",
    }
    return data.example("wagepan")[list(columns)].rename(columns=columns)


def send(page, content, name="data.csv"):
    # Until a run ends, Streamlit keeps the last file's widget out of sight behind the new one.
    page.locator("input[type=file]").first.set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": content}
    )


def upload(page, content):
    """Each file gets a new widget, which shows that its run has begun."""
    widget = page.locator("[class*=st-key-your-data-upload]")
    last = re.search(r"st-key-\S+", widget.first.get_attribute("class"))[0]
    send(page, content)
    expect(page.locator(f".{last}")).to_have_count(0)
    settle(page, chart=False)


def choose(page, label, column):
    settle(page, chart=False)  # An open menu closes if a run changes it.
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=column, exact=True).click()


def test_upload_pick_columns_download_and_simulate(visit, download, wages_table):
    page = visit("/your-data")
    upload(page, as_csv(wages_table, "utf-16", sep=";", decimal=","))
    expect(page.get_by_text("Until you upload a file")).to_have_count(0)
    expect(page.get_by_text("persistence ρ at 0.33 ")).to_have_count(0)
    choose(page, "Outcome", "=Lohn")
    expect(page.get_by_text("persistence ρ at 0.33 ")).to_be_visible()
    settle(page)
    result = pd.read_csv(download("Download CSV")).query("method == 'mile'").set_index("parameter")
    assert result["estimate"].to_dict() == pytest.approx(WAGEPAN[0]["mile"], rel=1e-5)
    tabs(page).get_by_role("radio", name="Data").click()
    expect(page.get_by_role("columnheader", name="<b>Erfahrung</b>")).to_be_visible()
    tabs(page).get_by_role("radio", name="Estimates").click()
    page.get_by_role("link", name="Simulate at these estimates").click()
    expect(page).to_have_url(re.compile(r"/dynamic-panel\?n=545&t=7&rho=0.33"))


def test_a_broken_file_is_explained_and_costs_no_choices(visit, wages_table):
    page = visit("/your-data")
    upload(page, as_csv(wages_table))
    expect(page.get_by_text("Until you upload a file")).to_have_count(0)
    choose(page, "Outcome", "=Lohn")
    page.get_by_text("Time effects", exact=True).click()
    expect(page.get_by_text("persistence ρ at 0.212 ")).to_be_visible()

    upload(page, b"PK\x03\x04 cut short")
    expect(page.get_by_role("alert")).to_contain_text("damaged, cut short")
    expect(page.get_by_text("Reading the file")).to_have_count(0)
    broken = wages_table.astype(object)
    broken.loc[40, "=Lohn"] = "refused"
    upload(page, as_csv(broken))
    expect(page.get_by_role("alert")).to_contain_text("“refused” in row 42")

    upload(page, as_csv(wages_table))
    expect(page.get_by_text("persistence ρ at 0.212 ")).to_be_visible()


def test_simulated_data_uploads_to_its_estimate_and_stays_with_its_visitor(
    visit, download, browser
):
    page = visit("/dynamic-panel?view=data&seed=3&rho=-0.4")
    page.get_by_role("button", name="Take it away").click()
    sample = download("Download the data").read_bytes()
    expected = dynamic_panel.fit(dynamic_panel.Design(n=500, rho=-0.4).simulate(3)).params["rho"]
    visit("/your-data")
    upload(page, sample)
    expect(page.get_by_text(f"persistence ρ at {number(expected)} ")).to_be_visible()
    with browser.new_page() as other:
        other.goto(page.url)
        expect(other.get_by_text("persistence ρ at 0.207 ")).to_be_visible()


def test_a_databank_file_goes_from_upload_to_estimates(visit):
    wages = data.example("wagepan")
    wages["wage"] = np.exp(wages["lwage"])
    blocks = []
    for name, column in {"Hours worked": "hours", "Wage (current US$)": "wage"}.items():
        block = wages.pivot(index="nr", columns="year", values=column).rename("Land {}".format)
        block.loc["World"], block.loc["Nowhere"] = block.sum(), np.nan
        block = block.rename(columns="{0} [YR{0}]".format).rename_axis("Country Name").reset_index()
        block.insert(1, "Series Name", name)
        block.insert(2, "Series Code", column.upper())
        blocks.append(block)
    footer = b"\n,,,\nData from database: World Development Indicators\nLast Updated: 01/28/2025\n"
    page = visit("/your-data")
    upload(page, as_csv(pd.concat(blocks), na_rep="..") + footer)
    expect(page.get_by_text("The file holds several series")).to_be_visible()
    choose(page, "Which Series Name?", "Wage (current US$)")
    page.get_by_role("button", name="Leave it out").click()
    expect(page.get_by_text("may be a total")).to_have_count(0)
    unfold(page, "Logs, lags and more")
    choose(page, "Take logs of", "y")
    expect(page.get_by_text("persistence ρ at 0.33 ")).to_be_visible()
    expect(page).to_have_url(re.compile("/your-data$"))


def test_a_file_that_is_replaced_while_it_is_read_leaves_no_trace(visit):
    page = visit("/your-data")
    # Records every headline together with the name that was on the screen beside it.
    page.evaluate(
        """() => {
          window.seen = new Set();
          new MutationObserver(() => {
            const text = document.body.textContent.replaceAll("\\u2060", "");
            const name = text.match(/Using “(\\w+)/), rho = text.match(/persistence ρ at (−?)/);
            if (name && rho) window.seen.add(`${name[1]} ${rho[1] ? "negative" : "positive"}`);
          }).observe(document.body, {subtree: true, childList: true, characterData: true});
        }"""
    )
    large, small = (
        as_csv(long_table(dynamic_panel.Design(n=n, rho=rho).simulate(0), None, 0))
        for n, rho in ((60_000, 0.5), (200, -0.5))
    )
    send(page, large, "large")
    expect(page.get_by_text("Using “large”")).to_be_visible()
    send(page, small, "small")
    expect(page.get_by_text("200 units")).to_be_visible()
    send(page, large, "large")
    expect(page.get_by_text("60,000 units")).to_be_visible()
    assert sorted(page.evaluate("[...window.seen]")) == ["large positive", "small negative"]


def test_the_last_files_columns_are_not_offered_while_the_next_is_read(page, tmp_path, wages_table):
    gate = tmp_path / "gate"
    held_reader = f"""
import os, sys, time
from streamlit.web import cli
from mile_core import data
read_table = data.read_table
def wait_and_read(content, **options):
    while isinstance(content, bytes) and not os.path.exists({str(gate)!r}):
        time.sleep(0.05)
    return read_table(content, **options)
data.read_table = wait_and_read
cli.main(["run", "app.py", "--server.headless=true", "--server.port", sys.argv[1]])
"""
    with serving([sys.executable, "-c", held_reader]) as server:
        page.goto(f"{server.url}/your-data")
        settle(page)
        outcome = page.get_by_role("combobox", name="Outcome")
        expect(outcome).to_have_value("lwage")
        send(page, as_csv(wages_table))
        expect(page.get_by_text("Using “data.csv”")).to_be_visible()
        expect(outcome).to_have_count(0)
        gate.touch()
        expect(outcome).to_have_value("y")
        expect(page.get_by_text("Reading the file")).to_have_count(0)
