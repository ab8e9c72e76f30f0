"""Addresses and library calls whose numbers users may have kept.

`numbers.json` holds what commit 59fe89c gave for each. `python -m tests.released.cases` adds the
cases that it lacks, and never changes one that it has.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import mile_core
from mile_core import data, dynamic_panel, iv, stationary_panel, transformation
from mile_core.site.pages import request_at

FILE = Path(__file__).with_name("numbers.json")

ADDRESSES = [
    "/",
    "/?t=4&seed=3",
    "/invariance",
    "/invariance?model=dynamic-panel&amount=0.5&seed=2",
    "/invariance?model=iv",
    "/tables?view=bound&rho=0.8&reps=100",
    "/dynamic-panel",
    "/dynamic-panel?n=50&along=t&rho=0.9&seed=1&reps=200",
    "/dynamic-panel?n=20&along=both&parameter=sigma2&reps=100",
    "/dynamic-panel?n=100&errors=chi2&effects=fixed&methods=arellano_bond&reps=100",
    "/dynamic-panel?view=sampling",
    "/dynamic-panel?view=sampling&n=1000000&t=3&parameter=lam&sigma2=2",
    "/dynamic-panel?view=sampling&n=60&effects=growing&rho=1&reps=200"
    "&methods=arellano_bond,arellano_bond_two_step,ahn_schmidt",
    "/dynamic-panel?n=500&t=5&rho=0.9&lam=0.05&errors=t&view=sampling",
    "/dynamic-panel?view=likelihood",
    "/dynamic-panel?view=likelihood&n=10&t=3&seed=1",
    "/dynamic-panel?view=likelihood&plot=quadratic&n=1000000",
    "/dynamic-panel?view=likelihood&plot=blend&lam=1",
    "/dynamic-panel?view=efficiency&reps=200",
    "/dynamic-panel?view=efficiency&axis=lam&n=100&rho=1&lam=0.05&reps=200",
    "/dynamic-panel?view=efficiency&measure=coverage&axis=rho&reps=200",
    "/dynamic-panel?view=data&seed=3&rho=-0.4&errors=t",
    "/iv",
    "/iv?n=100&k=5&lam=0.1&along=siv,mwiv,weak&sigma_known=false&seed=2",
    "/iv?n=50&k=5&errors=chi2&parameter=lam&reps=100",
    "/iv?view=sampling&methods=mle,tsls,ols,md",
    "/iv?view=sampling&n=100&k=80&lam=2&sigma_known=false&errors=t",
    "/iv?view=likelihood",
    "/iv?view=likelihood&plot=quadratic&n=1000000&k=1000",
    "/iv?view=efficiency&axis=lam&reps=200",
    "/iv?view=efficiency&measure=coverage&reps=200",
    "/iv?view=data&n=50&k=3&seed=4",
    "/stationary-panel",
    "/stationary-panel?along=t&k=2&parameter=beta_2&reps=100",
    "/stationary-panel?view=sampling&rho=0.9&t=3",
    "/stationary-panel?view=likelihood&rho_known=true",
    "/stationary-panel?view=efficiency&axis=rho&reps=100",
    "/stationary-panel?view=data&seed=9",
    "/transformation?n=30&k=1&t=3&reps=100",
    "/transformation?view=sampling&n=50&t=2&methods=ols,max_score&parameter=direction&reps=100",
    "/transformation?view=likelihood&n=40&k=1",
    "/transformation?view=data&warp=cubic",
]

# Heavy requests are scaled down, so the sizes that they end up with decide their numbers too.
HEAVY = [
    "/dynamic-panel?n=1000000&t=200&errors=t&view=sampling&reps=20000",
    "/dynamic-panel?n=5000&errors=chi2&view=sampling",
    "/dynamic-panel?n=5000&errors=t&view=efficiency&measure=coverage",
    "/dynamic-panel?n=100000&view=sampling&reps=20000",
    "/dynamic-panel?n=100000&view=efficiency&measure=coverage",
    "/dynamic-panel?errors=t&along=both",
    "/dynamic-panel?t=25&methods=md,ahn_schmidt",
    "/dynamic-panel?n=1000000&view=data",
    "/iv?n=100000&k=1000&errors=t",
    "/iv?n=100000&k=1000&errors=chi2&view=likelihood",
    "/stationary-panel?t=30&k=5&along=both&reps=20000",
    "/transformation?view=sampling",
    "/transformation?view=efficiency",
    "/transformation?n=10000&t=20&view=likelihood",
    "/tables?table=all&reps=5000",
]


def digest(values):
    """A few numbers that any change of a value, or of their order, would move."""
    values = np.asarray(values, dtype=float).ravel()
    finite = np.where(np.isfinite(values), values, 0)
    weights = 1 + np.sin(np.arange(len(values))) / 2
    return [int(np.isfinite(values).sum()), float(finite @ weights), float(np.abs(finite).sum())]


def by_column(table):
    """A digest of each numeric column, for each curve or method apart."""
    if "loglik_mile" in table:  # Rounding decides which of a profile's points coincide.
        x = table.iloc[:, 0]
        even = np.linspace(x.min(), x.max(), 50)
        table = pd.DataFrame({name: np.interp(even, x, table[name]) for name in table})
    labels = [name for name in ("path", "method", "curve") if name in table]
    groups = table.groupby(labels) if labels else [((), table)]
    return {
        " / ".join([*key, str(name)]): digest(column)
        for key, rows in groups
        for name, column in rows.select_dtypes("number").items()
    }


def sizes_of(address):
    arguments = request_at(address).arguments
    sizes = {name: arguments.get(name) or 0 for name in ("reps", "steps")}
    return {name: [size] for name, size in sizes.items()} | {
        "n": [arguments["design"].n if "design" in arguments else 0]
    }


def fits(package, *arguments, methods=None, **options):
    found = {m: package.fit(*arguments, method=m, **options) for m in methods or RELEASED[package]}
    return {
        f"{method} / {name}": digest(getattr(fit, name))
        for method, fit in found.items()
        for name in ("params", "std_errors")
    } | {"mile / loglik": [found["mile"].statistics["loglik"]]}


RELEASED = {
    dynamic_panel: [
        *("mile", "mle", "bcols", "md"),
        *("arellano_bond", "arellano_bond_two_step", "ahn_schmidt"),
    ],
    iv: ["mile", "mle", "tsls", "ols", "md"],
    stationary_panel: ["mile", "mle"],
    transformation: ["mile", "ols"],
}


def wagepan(**roles):
    return data.read_panel(data.example("wagepan"), unit="nr", time="year", y="lwage", **roles)


def card():
    sample = data.read_iv(
        data.example("card"),
        y="lwage",
        x="educ",
        instruments=["nearc2", "nearc4"],
        controls=["exper", "expersq", "black", "smsa", "south"],
    )
    return sample.y1, sample.y2, sample.z, sample.controls


def simulated(design, intervals=(), **options):
    result = mile_core.monte_carlo(design, seed=5, intervals=intervals, **options)
    frames = {"estimates": result.estimates(), "errors": result.std_errors()}
    frames |= {"summary": result.summary(), "coverage": result.coverage()}
    return by_column(pd.concat(frames).reset_index(drop=True))


CALLS = {
    "dynamic_panel.fit": lambda: fits(dynamic_panel, dynamic_panel.Design(n=80).simulate(1)),
    "dynamic_panel.fit on wagepan": lambda: fits(dynamic_panel, wagepan().y),
    "dynamic_panel.fit with time effects": lambda: fits(
        dynamic_panel, wagepan().y, time_effects=True
    ),
    "dynamic_panel inference": lambda: {
        "set": digest(dynamic_panel.confidence_set(wagepan().y, 0.9, True).intervals),
        "robust": digest(dynamic_panel.fit(wagepan().y).robust_std_errors["rho"]),
        "loglik": [dynamic_panel.loglik(wagepan().y, 0.3, 0.1, 1.0)],
    },
    "dynamic_panel theory": lambda: {
        "information": digest((design := dynamic_panel.Design(t=7, rho=0.8, lam=2)).information()),
        "bound": [design.variance_bound()],
        "limits": [design.probability_limit(m) for m in RELEASED[dynamic_panel]],
    },
    "iv.fit": lambda: fits(iv, *iv.Design().simulate(2), sigma=iv.Design().sigma),
    "iv.fit on card": lambda: fits(iv, *card()[:3], controls=card()[3]),
    "iv.confidence_set": lambda: {
        kind: digest(iv.confidence_set(*card()[:3], kind, controls=card()[3]).intervals)
        for kind in ("ar", "clr")
    },
    "stationary_panel.fit": lambda: fits(
        stationary_panel, (panel := wagepan(x=["union", "married"])).y, panel.x
    ),
    "transformation.fit": lambda: fits(transformation, *transformation.Design(k=2).simulate(3)),
    "monte_carlo of the dynamic panel": lambda: simulated(
        dynamic_panel.Design(), ["likelihood_ratio", "robust"], reps=2500
    ),
    "monte_carlo of IV": lambda: simulated(
        iv.Design(sigma_known=False), ["conventional", "ar", "clr"]
    ),
    "monte_carlo of the stationary panel": lambda: simulated(stationary_panel.Design(), reps=300),
    "monte_carlo of ranks": lambda: simulated(transformation.Design(n=30), reps=20),
    "convergence_path": lambda: by_column(
        mile_core.convergence_path(dynamic_panel.Design(), reps=20, seed=4).estimates("mile")
    ),
    "paper_tables": lambda: by_column(
        mile_core.paper_tables([3], ["mile", "bcols", "arellano_bond"], reps=10).drop(
            columns=["failed"]
        )
    ),
}

CASES = {
    **{a: lambda a=a: by_column(request_at(a).run().table) for a in ADDRESSES},
    **{f"sizes of {a}": lambda a=a: sizes_of(a) for a in HEAVY},
    **CALLS,
}

if __name__ == "__main__":
    known = json.loads(FILE.read_text(encoding="utf-8")) if FILE.exists() else {}
    known |= {name: case() for name, case in CASES.items() if name not in known}
    lines = [
        f"{json.dumps(name)}: {json.dumps(numbers, ensure_ascii=False)}"
        for name, numbers in known.items()
    ]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
