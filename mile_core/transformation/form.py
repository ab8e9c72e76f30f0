"""What a user may choose when fitting the transformation model."""

from mile_core.core.form import REGRESSORS, Form

FORM = Form(
    command="transformation",
    summary="the panel in which only ranks of y are used",
    methods=("mile", "ols", "max_score"),
    roles=[REGRESSORS._replace(required=True)],
)
