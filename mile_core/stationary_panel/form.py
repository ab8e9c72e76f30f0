"""What a user may choose when fitting the stationary panel."""

from mile_core.core.controls import Slider
from mile_core.core.form import REGRESSORS, TIME_EFFECTS, Form

FORM = Form(
    command="stationary",
    summary="the panel with fixed effects and AR(1) errors",
    methods=("mile", "mle"),
    roles=[REGRESSORS],
    options=(
        TIME_EFFECTS,
        Slider(
            "rho",
            "Fix ρ at",
            None,
            -0.99,
            0.99,
            0.05,
            help="The errors' autocorrelation. A panel of two periods cannot estimate it.",
        ),
    ),
)
