"""The simulation design that resembles a fitted data set."""

import numpy as np

from mile_core.analysis.run import Analysis
from mile_core.data.instruments import IVSample
from mile_core.iv.reduction import reduce_data


def design_at_estimates(analysis: Analysis) -> dict[str, float]:
    """Fields of the model's ``Design`` at MILE's estimates."""
    values = {str(name): float(value) for name, value in analysis.fits["mile"].params.items()}
    sample = analysis.sample
    if isinstance(sample, IVSample):
        return _iv_design(sample, values["beta"], values["lam"])
    n, periods = sample.y.shape
    if analysis.request.model == "panel":
        return {"n": n, "t": periods - 1, **values}
    design: dict[str, float] = {"n": n, "t": periods, "k": len(sample.regressors)}
    design |= {name: values[name] for name in ("rho", "sigma2") if name in values}
    if sample.regressors:
        design["beta"] = values["beta_1"]
    if (known := analysis.request.options.get("rho")) is not None:
        design |= {"rho": known, "rho_known": True}
    return design


def _iv_design(sample: IVSample, beta: float, lam: float) -> dict[str, float]:
    """The design's errors have variance 1, so λ is restated in units of var(v2)."""
    data = reduce_data(sample.y1, sample.y2, sample.z, None, sample.controls)[0]
    to_structural = np.array([[1, data.offset - beta], [0, 1]])
    (var_u, covariance), (_, var_v2) = to_structural @ data.sigma[0] @ to_structural.T
    return {
        "n": data.n,
        "k": data.k,
        "beta": beta,
        "lam": float(lam / var_v2),
        "rho": float(covariance / np.sqrt(var_u * var_v2)),
        "sigma_known": False,
    }
