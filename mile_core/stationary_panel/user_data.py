"""The stationary panel on a user's data."""

from mile_core import stationary_panel
from mile_core.core.findings import Findings, Inference
from mile_core.core.user_data import UserData
from mile_core.stationary_panel.form import FORM
from mile_core.stationary_panel.pictures import likelihood_of


def _infer(found: Findings) -> Inference:
    """An interval for ρ that reaches a boundary is not described by a normal curve."""
    near = [
        (method, "rho")
        for method, fit in found.fits.items()
        if "rho" in fit.params and not fit.conf_int().loc["rho"].abs().max() < 1
    ]
    return Inference(
        unreliable=near, footnotes=["Standard errors assume the model's normal errors."]
    )


def _interpret(found: Findings) -> list[str]:
    parameter = "rho" if found.arguments.get("rho") is None else "sigma2"
    meaning = {"rho": "autocorrelation ρ", "sigma2": "innovation variance σ²"}[parameter]
    first = found.columns.get("beta_1")
    return [
        *([f"MILE puts the slope on {first} at {found.lead('beta_1')}."] if first else []),
        f"MILE puts the errors' {meaning} at {found.lead(parameter)}.",
        *found.rival(
            "mle",
            parameter,
            "The ordinary MLE, which estimates every unit's intercept, gives {}; its bias shrinks "
            "with more periods but not with more units.",
        ),
    ]


def _design(found: Findings) -> dict[str, float]:
    values, known = found.fits["mile"].params.to_dict(), found.arguments.get("rho")
    n, t = found.arguments["y"].shape
    design = {"n": n, "t": t, "k": len(found.columns), "sigma2": values["sigma2"]}
    design |= {"beta": values["beta_1"]} if found.columns else {}
    return design | ({"rho": values["rho"]} if known is None else {"rho": known, "rho_known": True})


USER_DATA = UserData(
    **vars(FORM),
    package=stationary_panel,
    arguments=("y", "x"),
    assumptions=(
        "Each unit has its own intercept, and the slopes are common to all.",
        "The regressors are unrelated to past, present and future errors.",
        "Errors are normal, independent over units, and a stationary AR(1) within each.",
    ),
    infer=_infer,
    interpret=_interpret,
    likelihood=likelihood_of,
    design=_design,
)
