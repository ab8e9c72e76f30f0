"""Time effects in the stationary panel."""

import numpy as np
import pytest
from scipy import linalg

from mile_core import MileError
from mile_core.core.regressors import net_regressors
from mile_core.stationary_panel import Design, fit, loglik

Y, X = Design(n=30, t=5, k=2).simulate(3)
TREND = np.broadcast_to(np.arange(5) ** 2 / 10, Y.shape)


@pytest.mark.parametrize("method", ["mile", "mle"])
def test_they_leave_the_contrasts_between_units(method):
    contrasts = linalg.helmert(len(Y))
    y, x = contrasts @ Y, np.tensordot(contrasts, X, 1)
    found, expected = fit(Y + 50 * TREND, X, method, time_effects=True), fit(y, x, method)
    assert found.params.tolist() == pytest.approx(expected.params.tolist())
    assert found.std_errors.tolist() == pytest.approx(expected.std_errors.tolist())
    assert found.n == len(Y)
    theta = [1, 0], 1.5, 0.3
    assert loglik(Y, X, *theta, time_effects=True) == pytest.approx(loglik(y, x, *theta))


def test_slopes_at_a_known_rho_are_those_with_dummies():
    dummies = np.broadcast_to(np.eye(5)[:, 1:], (*Y.shape, 4))
    expected = fit(Y, np.dstack([X, dummies]), rho=0.4).params[:2].tolist()
    assert fit(Y, X, rho=0.4, time_effects=True).params[:2].tolist() == pytest.approx(expected)


def test_a_regressor_that_they_absorb_is_named():
    x = np.dstack([TREND + np.arange(30)[:, None], X])
    assert not net_regressors(x, False)[1]
    assert list(net_regressors(x, True)[1]) == [0]
    with pytest.raises(MileError, match=r"^Regressor 1 is absorbed by the time effects"):
        fit(Y, x, time_effects=True)
    with pytest.raises(MileError, match="time effects use up one more unit"):
        fit(Y[:1], time_effects=True)
