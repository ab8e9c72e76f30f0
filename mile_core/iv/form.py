"""What a user may choose when fitting the IV model."""

from mile_core.core.controls import Switch
from mile_core.core.form import Form, Role

FORM = Form(
    command="iv",
    summary="instrumental variables, with one endogenous regressor",
    methods=("mile", "mle", "tsls", "ols", "md", "fuller", "hful", "ujive"),
    reader="read_iv",
    roles=(
        Role("y", "Outcome", several=False, required=True),
        Role("x", "Endogenous regressor", several=False, required=True),
        Role(
            "instruments",
            "Instruments",
            "A column of labels, such as the judge, gives an instrument for each label.",
            required=True,
        ),
        Role("controls", "Controls", "The exogenous regressors."),
        Role(
            "cluster",
            "Cluster by",
            "Errors may be correlated among rows with the same label.",
            several=False,
            numeric=False,
        ),
        Role(
            "absorb",
            "Absorb the effects of",
            "A fixed effect for each label, without dummies.",
            numeric=False,
            rare=True,
        ),
        Role(
            "weights",
            "Weight the rows by",
            "As in weighted least squares, such as by population.",
            several=False,
            numeric=False,
            rare=True,
        ),
        Role(
            "categorical",
            "Numbers that are categories",
            "Text and true/false columns become dummies without being listed here.",
            numeric=False,
            rare=True,
        ),
        Role(
            "interact",
            "Interact the instruments with",
            "Gives each category its own first stage. Its dummies join the controls.",
            numeric=False,
            rare=True,
        ),
        Switch("constant", "Include a constant", True),
    ),
)
