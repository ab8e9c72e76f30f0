"""The dynamic panel on a user's data."""

from mile_core import dynamic_panel
from mile_core.core.findings import Findings
from mile_core.core.user_data import UserData
from mile_core.dynamic_panel.advice.intervals import infer
from mile_core.dynamic_panel.advice.reading import interpret
from mile_core.dynamic_panel.advice.verdicts import judge
from mile_core.dynamic_panel.form import FORM
from mile_core.dynamic_panel.general.picture import likelihood_of


def _design(found: Findings) -> dict[str, float]:
    """An unbalanced panel becomes a balanced one with as many spells, of their mean length."""
    fit = found.fits["mile"]
    n = int(fit.statistics["spells"])
    values = fit.params.filter(["rho", "sigma2", "lam"]).to_dict()
    values["rho"] = float(found.tables["mile"].iloc[0, 0])  # With several lags, their sum.
    return {"n": n, "t": round(fit.statistics["observations"] / n), **values}


USER_DATA = UserData(
    **vars(FORM),
    package=dynamic_panel,
    read_with={"dynamic": True},
    arguments=("y", "x"),
    on_page=("unbalanced",),
    equation=r"y_{it} = \rho\,y_{i,t-1} + \dots + \rho_p\,y_{i,t-p} + x_{it}'\beta"
    r" + \delta_t + \eta_i + u_{it}",
    assumptions=(
        "The outcome depends on its own last values, a fixed effect and any regressors and time "
        "effects that you chose, with the same coefficients for every unit.",
        "The regressors are strictly exogenous: past outcomes do not move them. GMM alone allows "
        "for those that you name as predetermined or endogenous.",
        "A unit's first value is unrelated to later errors.",
        "Whether a value is missing is unrelated to all the errors, past ones too. Units that "
        "leave after a bad year bias both MILE and GMM, and no test here detects that.",
        "Errors are independent over units and periods. Serial correlation or measurement error "
        "biases every estimator, but for GMM with older instruments.",
        "MILE needs one error variance for all periods; period-variance MILE and GMM do not. The "
        "score interval lets it differ between units, and does not need normal errors.",
    ),
    confidence_sets={
        "score": "score interval",
        "likelihood_ratio": "likelihood-ratio set",
        "score_variances": "score interval",
    },
    infer=infer,
    judge=judge,
    interpret=interpret,
    likelihood=likelihood_of,
    design=_design,
)
