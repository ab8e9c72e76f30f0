"""What release 137f91e added, asked for by public names alone.

`numbers_137f91e.json` and the folder `scripts` hold what that release gave. To add cases, go to
a checkout of the release, put this one on PYTHONPATH and run `python -m` with this module. It never
changes what is recorded already.
"""

import contextlib
import io
import json
import sys
import tempfile
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pandas as pd

import mile_core
from mile_core import cli, data, dynamic_panel, figures, iv, stationary_panel, transformation
from tests.browser import harness
from tests.released.cases import by_column, digest, simulated

FILE = Path(__file__).with_name("numbers_137f91e.json")
SCRIPTS = Path(__file__).with_name("scripts")

PANEL_METHODS = ["mile", "mle", "arellano_bond", "arellano_bond_two_step", "blundell_bond"]
BALANCED_METHODS = [*PANEL_METHODS, "bcols", "md", "ahn_schmidt"]
IV_METHODS = ["mile", "mle", "tsls", "ols", "md", "fuller"]


@cache
def firms():
    """A long panel that obeys the model. `gappy` is y with late entries, exits and holes."""
    rng = np.random.default_rng(137)
    n, t = 150, 8
    effects = rng.normal(size=(n, 1))
    price = np.exp(0.3 * effects + 0.5 * rng.normal(size=(n, t)))
    rate = rng.normal(size=(n, t)).cumsum(axis=1) / 2
    y = effects + 0.6 * np.log(price) - 0.3 * rate + rng.normal(size=(n, t))
    y += 0.2 * rng.normal(size=t)
    y[:, :1] += effects
    for period in range(1, t):
        y[:, period] += 0.5 * y[:, period - 1]
    periods = np.arange(t)
    seen = (periods >= rng.integers(-2, 3, (n, 1))) & (periods < rng.integers(6, 11, (n, 1)))
    seen &= rng.random((n, t)) > 0.03
    columns = {"y": y, "gappy": np.where(seen, y, np.nan), "price": price, "rate": rate}
    columns["plan"] = rng.choice(["a", "b", "c"], (n, t))
    labels = {"firm": np.repeat(np.arange(n), t), "year": np.tile(2000 + periods, n)}
    return pd.DataFrame(labels | {name: values.ravel() for name, values in columns.items()})


@cache
def markets():
    """A cross-section with three instruments, a control, clusters and regions."""
    rng = np.random.default_rng(91)
    n = 600
    town, region, judge = rng.integers(0, 60, n), rng.integers(0, 8, n), rng.integers(0, 12, n)
    z, w = rng.normal(size=(n, 3)), rng.normal(size=n)
    u = rng.normal(size=n) + 0.5 * rng.normal(size=60)[town]
    x = z @ [0.4, 0.2, 0.1] + 0.15 * judge + 0.5 * w + 0.6 * u + region / 4 + rng.normal(size=n)
    columns = {"y": 1 + x - 0.4 * w + region / 3 + u, "x": x, "w": w}
    columns |= {"z1": z[:, 0], "z2": z[:, 1], "z3": z[:, 2]}
    return pd.DataFrame(columns | {"town": town, "region": region, "judge": judge})


def write_files(folder):
    """The files that the commands and the exported scripts read."""
    firms().to_csv(folder / "firms.csv", index=False)
    markets().to_csv(folder / "markets.csv", index=False)


def of_fits(fits):
    """Each estimate and error on its own, so that a fit may gain others."""
    numbers = {}
    for method, fit in fits.items():
        numbers[f"{method} / n"] = [fit.n]
        for name in ("params", "std_errors", "robust_std_errors"):
            for parameter, value in getattr(fit, name).dropna().items():
                numbers[f"{method} / {name} / {parameter}"] = digest(value)
        for name in ("loglik", "observations", "first_stage_f", "conventional_std_error"):
            if name in fit.statistics:
                numbers[f"{method} / {name}"] = digest(fit.statistics[name])
    return numbers


def of_sets(sets):
    return {f"set / {kind}": digest(each.intervals) for kind, each in sets.items()}


def of_tests(tests):
    return {
        f"test / {name}": digest([test.statistic, test.df or 0, test.p_value])
        for name, test in tests.items()
    }


def panel_numbers(y, x, time_effects, methods=PANEL_METHODS):
    panel = data.read_panel(firms(), unit="firm", time="year", y=y, x=x, unbalanced=True)
    model = {"y": panel.y, "x": panel.x, "time_effects": time_effects}
    fits = {method: dynamic_panel.fit(**model, method=method) for method in methods}
    kinds = ("score", "likelihood_ratio")
    checks = dynamic_panel.check_assumptions(**model)
    numbers = of_fits(fits) | of_tests(checks.tests)
    numbers |= of_sets({kind: dynamic_panel.confidence_set(**model, kind=kind) for kind in kinds})
    numbers["variances"] = digest(checks.variances[["variance", "std_error"]])
    if x and "lag(rate)" not in x:
        for method, fit in fits.items():
            effects = dynamic_panel.long_run_effects(fit)[["estimate", "std_error"]]
            numbers[f"{method} / long run"] = digest(effects)
    return numbers


def static_numbers(package, methods, y, last=2005, **options):
    panel = data.read_panel(
        firms(), unit="firm", time="year", y=y, x=["log(price)", "rate"], window=(2002, last)
    )
    return of_fits({m: package.fit(panel.y, panel.x, method=m, **options) for m in methods})


def iv_numbers(instruments=("z1", "z2", "z3"), **roles):
    sample = data.read_iv(markets(), y="y", x="x", instruments=instruments, controls=["w"], **roles)
    arrays = sample.y1, sample.y2, sample.z
    model = {"controls": sample.controls, "absorb": sample.absorb}
    fits = {m: iv.fit(*arrays, method=m, clusters=sample.clusters, **model) for m in IV_METHODS}
    sets = {kind: iv.confidence_set(*arrays, kind=kind, **model) for kind in ("ar", "clr")}
    return of_fits(fits) | of_sets(sets)


DEPARTURES = {
    "stationary start": {"start": "stationary"},
    "variance ratio": {"variance_ratio": 2.0},
    "noise": {"noise": 0.5, "rho": 0.8},
    "serial": {"serial": 0.3, "t": 7},
    "every departure": {
        **{"start": "stationary", "variance_ratio": 0.5, "noise": 0.2, "serial": -0.2},
        "errors": "chi2",
    },
}


def departure_numbers(fields):
    design = dynamic_panel.Design(**fields)
    methods = ["mile", "mle", "bcols", "arellano_bond", "blundell_bond"]
    return {
        **{f"limit / {m}": digest(design.probability_limit(m)) for m in BALANCED_METHODS},
        "sample": digest(design.simulate(3)),
        **simulated(design, ["score", "robust"], methods=methods, reps=60),
    }


def departures_view_numbers(departure):
    design, methods = dynamic_panel.Design(start="stationary"), ["mile", "arellano_bond"]
    return by_column(figures.departures_view(design, methods, departure=departure, reps=40).table)


CALLS = {
    **{
        f"dynamic panel of {y} on {x}, time effects {effects}": partial(
            panel_numbers, y, x, effects
        )
        for y in ("y", "gappy")
        for x in (["log(price)", "rate"], ["rate", "lag(rate)", "plan"])
        for effects in (False, True)
    },
    "dynamic panel of y": partial(panel_numbers, "y", [], False, BALANCED_METHODS),
    "dynamic panel of y, time effects": partial(panel_numbers, "y", [], True, BALANCED_METHODS),
    "dynamic panel of gappy": partial(panel_numbers, "gappy", [], False),
    "dynamic panel of gappy, time effects": partial(panel_numbers, "gappy", [], True),
    "stationary panel": partial(
        static_numbers, stationary_panel, ["mile", "mle"], "gappy", time_effects=True
    ),
    "stationary panel at a known rho": partial(
        static_numbers, stationary_panel, ["mile", "mle"], "y", rho=0.3
    ),
    "ranks": partial(static_numbers, transformation, ["mile", "ols"], "gappy"),
    "ranks in two periods": partial(static_numbers, transformation, ["max_score"], "y", last=2003),
    "iv": iv_numbers,
    "iv with clusters": partial(iv_numbers, cluster="town"),
    "iv with absorbed effects": partial(iv_numbers, absorb="region"),
    "iv with both": partial(iv_numbers, cluster="town", absorb="region"),
    "iv with categories": partial(iv_numbers, ["judge"], categorical=["judge"], absorb="region"),
    "iv with interactions": partial(iv_numbers, ["z1"], interact=["region"]),
    **{f"departure: {name}": partial(departure_numbers, f) for name, f in DEPARTURES.items()},
    **{
        f"departures view of {name}": partial(departures_view_numbers, name)
        for name in ("start", "variance_ratio", "noise", "serial")
    },
}

_FIRMS = "firms.csv --unit firm --time year"
COMMANDS = {
    "panel": f"panel {_FIRMS} --y y",
    "panel-window": f"panel {_FIRMS} --y gappy --x rate lag(rate) --window 2002 2006",
    "panel-unbalanced": (
        f"panel {_FIRMS} --y gappy --x log(price) rate plan --time-effects --unbalanced "
        "--drop-units 3 4"
    ),
    "stationary": f"stationary {_FIRMS} --y y --x log(price) rate --time-effects",
    "transformation": f"transformation {_FIRMS} --y y --x rate --window 2001 2003",
    "iv": "iv markets.csv --y y --x x --instruments z1 z2 z3 --controls w",
    "iv-clusters": (
        "iv markets.csv --y y --x x --instruments z1 judge --categorical judge --controls w "
        "--cluster town --absorb region --where region=1 region=2 region=3 region=4"
    ),
}


def printed(name, flag):
    """What a command prints, in the folder of `write_files`."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        assert cli.main(["fit", *COMMANDS[name].split(), flag]) == 0
    return out.getvalue()


def leaves(value, path):
    """Every key of a JSON document, with its numbers. Of words, only the key counts."""
    if isinstance(value, dict):
        inner = [leaves(each, f"{path} / {key}") for key, each in value.items()]
        return {path: [0]} | {key: numbers for each in inner for key, numbers in each.items()}
    if value is None or isinstance(value, str) or path.endswith("notes"):
        return {path: [0]}
    return {path: digest(np.array(value, dtype=float))}


def command_numbers(name):
    document = json.loads(printed(name, "--json"))
    if "lag(" in COMMANDS[name]:
        document["long_run_effects"] = {}
    numbers = leaves(document, "json")
    table = pd.read_csv(io.StringIO(printed(name, "--csv").removeprefix("\ufeff")))
    numbers |= {f"csv / column {name}": [position] for position, name in enumerate(table)}
    for row in table.itertuples():
        if not row.parameter.startswith("long"):
            values = [row.estimate, row.std_error, row.robust_std_error]
            numbers[f"csv / {row.parameter} / {row.method}"] = digest(values)
    return numbers


def script_numbers(name):
    """What the release's exported script leaves in its variables."""
    variables = {}
    with contextlib.redirect_stdout(io.StringIO()):
        exec((SCRIPTS / f"{name}.txt").read_text(encoding="utf-8"), variables)
    fits, sets, tests = (variables.get(each, {}) for each in ("fits", "sets", "tests"))
    return of_fits(fits) | of_sets(sets) | of_tests(tests)


ON_FILES = {
    **{f"mile fit: {name}": partial(command_numbers, name) for name in COMMANDS},
    **{f"script: {name}": partial(script_numbers, name) for name in COMMANDS},
}

CHARTS = [
    "?t=3&seed=2",
    "invariance?model=iv&amount=0.5",
    "tables?view=bound&reps=100",
    "dynamic-panel?reps=100&pin=n:100,rho:0.9",
    "dynamic-panel?view=sampling&reps=200&start=stationary&pin=lam:0.1,seed:4",
    "dynamic-panel?view=sampling&n=100&reps=100&variance_ratio=2&methods=blundell_bond",
    "dynamic-panel?view=likelihood&noise=0.5&pin=serial:0.3",
    "dynamic-panel?view=efficiency&axis=rho&reps=100&pin=start:stationary",
    "dynamic-panel?view=departures&departure=serial&start=stationary&n=100&reps=100",
    "dynamic-panel?view=data&start=stationary&serial=0.4&seed=2",
    "iv?view=sampling&k=100&reps=200&methods=tsls,fuller&pin=k:10,seed:3",
    "iv?reps=100&pin=lam:1",
    "stationary-panel?view=sampling&reps=100&pin=t:3",
    "transformation?view=likelihood&n=30&pin=seed:2",
]


def serving(folder):
    command = [sys.executable, "-m", "mile_core", "--no-browser", "--port"]
    return harness.serving(command, folder, PYTHONPATH=str(Path(mile_core.__file__).parents[1]))


def chart_numbers(server, address):
    """The answer's fields, and the points of each named curve."""
    with urlopen(f"{server.url}/chart/{address}", timeout=120) as response:
        answer = json.load(response)
    numbers = {f"field {name}": [0] for name in answer}
    for position, trace in enumerate(answer["figure"]["data"]):
        pairs = zip(trace.get("x", ()), trace.get("y", ()), strict=False)
        pairs = [pair for pair in pairs if all(isinstance(end, int | float) for end in pair)]
        # Rounding decides whether two of a profile's points coincide.
        points = [
            b for a, b in pairwise([(np.inf, np.inf), *pairs]) if not np.allclose(a, b, 1e-9, 1e-12)
        ]
        if trace.get("name") and trace.get("mode") != "text" and len(points) > 2:
            numbers[f"curve {position}, {trace['name']}"] = digest(points)
    return numbers


def record():
    known = json.loads(FILE.read_text(encoding="utf-8")) if FILE.exists() else {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_files(Path(folder))
        for name in COMMANDS:
            if not (script := SCRIPTS / f"{name}.txt").exists():
                script.write_text(printed(name, "--python"), encoding="utf-8")
        with serving(Path(folder)) as server:
            charts = {f"/chart/{each}": partial(chart_numbers, server, each) for each in CHARTS}
            cases = CALLS | ON_FILES | charts
            known |= {name: case() for name, case in cases.items() if name not in known}
    lines = [f"{json.dumps(n)}: {json.dumps(v, ensure_ascii=False)}" for n, v in known.items()]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    record()
