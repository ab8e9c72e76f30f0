"""What a user may choose when fitting the dynamic panel."""

from mile_core.core.controls import Slider, Switch
from mile_core.core.form import REGRESSORS, TIME_EFFECTS, AmongRegressors, FirstAndLast, Form

MOST_LAGS = 8

FORM = Form(
    command="panel",
    summary="the dynamic panel, y on its own lag, any regressors and a fixed effect",
    methods=(
        "mile",
        "mle",
        "bcols",
        "arellano_bond",
        "arellano_bond_two_step",
        "ahn_schmidt",
        "md",
        "blundell_bond",
        "mile_variances",
    ),
    roles=(
        REGRESSORS,
        Switch(
            "unbalanced",
            "Use all the rows",
            False,
            help="Keeps units with gaps or shorter records. Otherwise only the units that are "
            "complete in one window of periods are used.",
        ),
    ),
    options=[TIME_EFFECTS],
    remedies=(
        Slider("lags", "Lags of the outcome", 1, 1, MOST_LAGS, help="Each costs one period."),
        AmongRegressors(
            "predetermined",
            "Predetermined regressors",
            (),
            help="They react to past errors, so GMM leads. A regressor's lags share its role.",
        ),
        AmongRegressors(
            "endogenous", "Endogenous regressors", (), help="They react to the present error too."
        ),
        FirstAndLast(
            "gmm_lags",
            "Lags that are GMM's instruments",
            None,
            2,
            99,
            help="All from 2 by default. Those from 3 allow for measurement error.",
        ),
        Switch(
            "collapse",
            "Collapse GMM's instruments",
            False,
            help="One for each lag, not for each lag and period.",
        ),
    ),
)
