"""Instrumental variables on a user's data: the roles of its columns, and how a fit is read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mile_core import iv
from mile_core.core.findings import Findings, Inference
from mile_core.core.user_data import UserData
from mile_core.iv.advice import choice, wording
from mile_core.iv.fitting import DATA_ARGUMENTS
from mile_core.iv.form import FORM
from mile_core.iv.studies.study import Study
from mile_core.iv.views.pictures import likelihood_of


def _prepare(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {"y1": Study.of(**arguments), "y2": None, "z": None}


def _infer(found: Findings) -> Inference:
    lead = choice.headline(found)
    return Inference(
        robust=True,
        sets={lead.method: lead.set_kind} if lead.set_kind else {},
        unreliable=choice.unreliable(found),
        footnotes=wording.footnotes(found),
        method=lead.method,
    )


def _design(found: Findings) -> dict[str, float]:
    """The design's errors have variance 1, so λ is restated in units of var(v2)."""
    beta, lam = found.fits["mile"].params[["beta", "lam"]].tolist()
    data = Study.of(**found.arguments).data
    to_structural = np.array([[1, data.offset - beta], [0, 1]])
    (var_u, covariance), (_, var_v2) = to_structural @ data.sigma[0] @ to_structural.T
    errors = {"rho": float(covariance / np.sqrt(var_u * var_v2)), "sigma_known": False}
    return {"n": data.n, "k": data.k, "beta": beta, "lam": float(lam / var_v2), **errors}


USER_DATA = UserData(
    **vars(FORM),
    package=iv,
    arguments=DATA_ARGUMENTS,
    prepare=_prepare,
    example="card",
    assumptions=(
        "Given the controls, the instruments affect the outcome only through the regressor.",
        "The effect β is the same for every observation.",
        "Errors are independent between rows, or between clusters if those are given. Their "
        "variances may differ.",
        "The errors' covariance is estimated, so MILE is LIML. With many instruments it also needs "
        "equal variances or even leverage, which HFUL and UJIVE do not.",
        "HFUL needs few controls and fixed effects; UJIVE allows for many. With clusters, every "
        "estimator needs few instruments.",
    ),
    confidence_sets={
        "clr": "conditional likelihood-ratio set",
        "ar": "Anderson–Rubin set",
        "robust_ar": "robust Anderson–Rubin set",
        "jackknife_ar": "jackknife Anderson–Rubin set",
    },
    infer=_infer,
    judge=wording.judge,
    interpret=wording.interpret,
    likelihood=likelihood_of,
    design=_design,
)
