"""From an address to a chart, without Streamlit."""

import random
import re
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest

from mile_core import MileError, dynamic_panel
from mile_core.core.controls import Choice
from mile_core.registry import MODELS
from mile_core.site import cache, workload
from mile_core.site.model_views import VIEW
from mile_core.site.pages import PAGES, request_at
from mile_core.site.settings import Settings
from tests.charts import assert_presentable, drawn
from tests.site.walks import EXPLANATIONS, controls_of, positions, random_texts, views_of

ENDS = [
    (path, control.name, text)
    for path, page in MODELS.items()
    for control in page.page.controls
    for text in positions(control)[
        :: 1 if isinstance(control, Choice) else len(positions(control)) - 1
    ]
]


def check(path, texts):
    try:
        assert_presentable(PAGES[path](Settings(texts)).run())
    except MileError as reason:
        assert re.match(EXPLANATIONS, str(reason)), texts


@pytest.mark.slow
@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize(("path", "name", "text"), ENDS)
def test_every_view_at_every_end_of_every_control(path, name, text):
    for view in views_of(path):
        check(path, {name: text, "reps": "100"} | view)


@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize(
    "address",
    [
        "/transformation?n=2&t=12&k=4&beta=3&view=efficiency&measure=coverage",
        "/transformation?n=9000&t=2&k=5&beta=3&view=efficiency",
        "/transformation?t=2&k=1&parameter=direction&along=t",
        "/dynamic-panel?n=2&t=2&lam=0&rho=1&view=sampling",
        "/iv?n=10&k=900000&lam=0&view=sampling",
    ],
)
def test_awkward_corners_give_a_chart(address):
    request = request_at(address)
    assert_presentable(request.run())


@pytest.mark.parametrize("path", MODELS)
def test_no_setting_asks_for_more_than_the_budget(path):
    rng = random.Random(0)
    for _ in range(15):
        texts = random_texts(path, rng) | {"reps": "20000"}
        try:
            request = PAGES[path](Settings(texts))
        except MileError:
            continue
        assert request.seconds < 1.5 * workload.FULL.seconds, texts
        if request.arguments["design"].n != int(texts["n"]):
            assert "too much work" in " ".join(request.notices)


def test_a_heavy_request_says_how_it_was_scaled_down():
    request = request_at("/dynamic-panel?n=1000000&t=200&errors=t&view=sampling&reps=20000")
    design, reps = request.arguments["design"], request.arguments["reps"]
    assert design.n * reps < 1e6
    assert f"uses N = {design.n:,}" in request.notices[0]
    assert f"uses {reps} samples, not 20,000" in request.notices[1]


@pytest.mark.slow
@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize(
    "address",
    [
        "/?t=3&seed=5",
        "/invariance?model=iv&amount=0.5",
        "/tables?table=4&reps=100&seed=2",
        "/tables?view=bound&rho=0.8&reps=100",
        *(f"/dynamic-panel?seed=7&n=30&{urlencode(view)}" for view in views_of("dynamic-panel")),
        *(f"/{path}?seed=7&n=60&view={view}" for path in MODELS for view in VIEW.options),
    ],
)
def test_the_python_for_a_view_gives_its_numbers(address):
    request, names = request_at(address), {}
    exec(request.python(), names)
    pd.testing.assert_frame_equal(names["chart"].table, request.run().table, check_exact=True)


@pytest.mark.parametrize("path", PAGES)
def test_a_link_restores_every_control(path):
    rng = random.Random(1)
    for _ in range(10):
        texts = random_texts(path, rng)
        settings = Settings(texts)
        for control in controls_of(path, texts).values():
            settings.read(control)
        assert settings.texts(defaults=True) == texts
        assert not settings.problems()


# Users keep links, and the address bar leaves defaults out. So neither may ever change meaning.
RELEASED_DEFAULTS = {
    "": "t=2&seed=0",
    "invariance": "model=stationary-panel&amount=1&seed=0",
    "tables": "view=tables&table=1&rho=0.5&lam=4&reps=1000&seed=0",
    "dynamic-panel": "n=500&t=5&rho=0.5&lam=4&sigma2=1&effects=random&errors=normal"
    "&methods=mle,bcols&reps=1000&seed=0&view=convergence&along=n&parameter=rho&plot=profile"
    "&over=rho,lam&measure=variance&axis=t",
    "iv": "n=500&k=50&lam=0.2&rho=0.8&beta=1&sigma_known=true&errors=normal&methods=mle,tsls"
    "&reps=1000&seed=0&view=convergence&along=siv,mwiv&parameter=beta&plot=profile&over=beta,lam"
    "&measure=variance&axis=alpha",
    "stationary-panel": "n=100&t=4&k=1&rho=0.5&rho_known=false&beta=1&sigma2=1&methods=mle"
    "&reps=1000&seed=0&view=convergence&along=n&parameter=rho&plot=profile&over=rho,beta_1"
    "&measure=variance&axis=t",
    "transformation": "n=100&t=4&k=2&beta=1&warp=scale&methods=ols,infeasible&reps=1000&seed=0"
    "&view=convergence&along=n&parameter=beta_1&plot=profile&over=beta_1,beta_2&measure=variance"
    "&axis=t",
}


@pytest.mark.parametrize(("path", "query"), RELEASED_DEFAULTS.items())
def test_released_links_keep_their_meaning(path, query):
    assert request_at(f"/{path}?{query}").key == request_at(f"/{path}").key


def test_a_value_between_a_sliders_stops_is_kept():
    design = request_at("/dynamic-panel?n=545&t=11&rho=0.333&lam=1.37").arguments["design"]
    assert design == dynamic_panel.Design(n=545, t=11, rho=0.333, lam=1.37)


@pytest.mark.parametrize(
    ("query", "problem"),
    [
        ("n=abc", "n=abc is not a whole number from 2 to 1,000,000, so it is set to 500"),
        ("n=1e99", "n=1e99 is not"),
        ("t=2.5", "t=2.5 is not a whole number"),
        ("rho=nan", "rho=nan is not"),
        ("view=3d", "one of convergence, sampling"),
        ("methods=tsls", "a list drawn from mle"),
        ("pin=rho:9", "pin=rho:9 is not a list of settings such as n:500,t:5"),
        ("lambda=3", "no setting called lambda"),
    ],
)
def test_an_unusable_value_is_named(query, problem):
    with pytest.raises(MileError, match=problem):
        request_at(f"/dynamic-panel?{query}")


@pytest.mark.parametrize(("limit", "value"), [("MOST_CHARTS", 2), ("MOST_BYTES", 100_000)])
def test_the_cache_forgets_its_oldest_charts(monkeypatch, limit, value):
    monkeypatch.setattr(cache, limit, value)
    charts = cache.ChartCache()
    requests = [request_at(f"/dynamic-panel?view=data&seed={seed}&n=200") for seed in range(9)]
    for request in requests:
        charts.chart(request)
    assert charts.cached(requests[0]) is None
    assert charts.cached(requests[-1]).chart().spec == requests[-1].run().spec


@pytest.mark.parametrize(
    ("link", "address"),
    [
        ("https://hub.example/user/a/proxy/8501/iv?k=7", "/iv?k=7"),
        ("http://10.0.0.2:8501/iv/dynamic-panel/?t=7&present=true", "/dynamic-panel?t=7"),
        ("https://hub.example/user/a/proxy/8501/?t=7", "/?t=7"),
    ],
)
def test_a_link_from_under_a_base_path_is_the_same_chart(link, address):
    assert request_at(link).key == request_at(address).key


@pytest.mark.parametrize("link", ["/dynamicpanel/?t=7", "http://h/mile/ivs", "http://h/lessons/"])
def test_a_misspelt_page_is_not_taken_for_a_base_path(link):
    with pytest.raises(MileError, match="No chart lives"):
        request_at(link)


@pytest.mark.parametrize("name", ["rho", "lam"])
@pytest.mark.parametrize(("path", "smooth"), [("dynamic-panel", "MLE"), ("iv", "2SLS")])
def test_the_shocks_stay_as_a_slider_moves(path, smooth, name):
    """With other shocks a small move would reshape the line as much as another seed does.

    These estimators have closed forms. MILE may jump between peaks with the shocks unchanged.
    """

    def line(query):
        return drawn(request_at(f"/{path}?reps=100&{query}").run(), smooth)[1]

    for value in (0.2, 0.5, 0.9):
        here = line(f"{name}={value}")
        other_sample = np.std(line(f"{name}={value}&seed=1") - here)
        assert np.std(line(f"{name}={value + 0.002}") - here) < 0.05 * other_sample


@pytest.mark.parametrize("view", ["convergence", "sampling", "likelihood", "efficiency"])
def test_a_pin_adds_its_own_curves_and_numbers_and_changes_no_others(view):
    rest = f"reps=100&view={view}"
    request, names = request_at(f"/iv?k=100&pin=k:10,seed:3&{rest}"), {}
    both = request.run()
    alone = {
        "present": request_at(f"/iv?k=100&{rest}").run(),
        "pinned": request_at(f"/iv?k=10&seed=3&{rest}").run(),
    }
    present = alone["present"].spec["data"]
    assert both.spec["data"][: len(present)] == present
    ghosts = [trace["y"] for trace in both.spec["data"][len(present) : -1]]
    assert ghosts and all(y in [t.get("y") for t in alone["pinned"].spec["data"]] for y in ghosts)
    assert "pinned at Instruments K = 10; Seed = 3." in both.notes[0]
    exec(request.python(), names)
    for variable, kind in (("chart", "present"), ("pinned", "pinned")):
        table = alone[kind].table
        pd.testing.assert_frame_equal(names[variable].table, table)
        rows = both.table[both.table["settings"] == kind][table.columns]
        pd.testing.assert_frame_equal(rows.reset_index(drop=True), table, check_dtype=False)


def test_a_pin_keeps_the_outline_of_miles_band():
    chart = request_at("/dynamic-panel?lam=0.1&pin=lam:4").run()
    pinned = chart.table.query("settings == 'pinned' and method == 'mile'")
    edges = [*pinned["q05"], *pinned["q95"][::-1]]
    assert drawn(chart, "MILE, 90% band, pinned")[1] == pytest.approx(edges, abs=1e-4)
    assert "dashed outline holds 90%" in chart.notes[0]


def test_a_pin_is_drawn_across_the_start():
    chart = request_at(
        "/dynamic-panel?view=efficiency&axis=rho&reps=100&pin=start:stationary"
    ).run()
    assert max(drawn(chart, "MILE, pinned")[1]) > 3 * max(drawn(chart, "MILE")[1])


@pytest.mark.parametrize("view", ["sampling", "likelihood&plot=contour"])
def test_a_pin_without_the_parameter_shown_says_so(view):
    request = request_at(f"/stationary-panel?view={view}&pin=rho_known:true")
    assert request.notices == ["The pinned settings have no chart. They have no ρ to estimate."]


@pytest.mark.slow
@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize("path", MODELS)
def test_any_settings_can_be_pinned_behind_any_others(path):
    rng, fields = random.Random(2), [control.name for control in MODELS[path].page.controls]
    for _ in range(8):
        pinned = random_texts(path, rng)
        pin = ",".join(f"{name}:{pinned[name]}" for name in fields)
        check(path, random_texts(path, rng) | {"pin": pin})


@pytest.mark.parametrize("path", MODELS)
def test_every_scenario_is_a_usable_address(path):
    for query in MODELS[path].page.scenarios.values():
        assert request_at(f"/{path}?{query}").key != request_at(f"/{path}").key
