"""The densities (4.1) and (5.3), held against SciPy's laws and the likelihoods that we maximise."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from mile_core import dynamic_panel, iv
from mile_core.figures.paper import densities
from tests.helpers import assert_mean


@pytest.mark.parametrize(("n", "t"), [(2, 2), (3, 3), (9, 5)])
def test_without_effects_the_panels_density_is_a_central_wisharts(n, t):
    b = np.linalg.inv(np.eye(t) - 0.7 * np.eye(t, k=-1))
    law = stats.wishart(n, 2.5 * b @ b.T / n)
    w = law.rvs(5, random_state=0)
    np.testing.assert_allclose(densities.panel_log_density(w, 0.7, 2.5, 0, n), law.logpdf(w.T))


@pytest.mark.parametrize("k", [2, 7])
def test_without_signal_the_iv_density_is_a_central_wisharts(k):
    sigma = iv.Design().sigma
    law = stats.wishart(k, sigma / 30)
    w = law.rvs(5, random_state=0)
    np.testing.assert_allclose(densities.iv_log_density(w, 1.0, 0, sigma, 30, k), law.logpdf(w.T))


def test_the_panels_density_integrates_to_one_beyond_two_periods():
    n, t, lam = 6, 4, 0.5
    b = np.linalg.inv(np.eye(t) - 0.7 * np.eye(t, k=-1))
    wider = stats.wishart(n, 2.5 * b @ (np.eye(t) + lam) @ b.T / n)
    w = wider.rvs(3000, random_state=0)
    assert_mean(np.exp(densities.panel_log_density(w, 0.7, 2.5, lam, n) - wider.logpdf(w.T)), 1)


@pytest.mark.parametrize(("n", "lam"), [(2, 0.25), (5, 1.0), (12, 3.0)])
def test_the_integrated_laws_are_those_of_chi_squares(n, lam):
    columns = np.array([[1, 0], [-0.5, 1]]).T @ [[1, 1], [1, -1]] * np.sqrt(n / 2)
    log_density = partial(densities.panel_log_density, rho=0.5, sigma2=1.0, lam=lam, n=n)
    laws = densities.laws_of_lengths(log_density, columns, (n * (1 + 2 * lam), n))
    for law, square in zip(laws, [stats.ncx2(n, 2 * n * lam), stats.chi2(n)], strict=True):
        expected = 2 * law.at * square.pdf(law.at**2)
        np.testing.assert_allclose(law.density, expected, atol=densities.INTEGRATION_ACCURACY / 10)


def test_the_likelihoods_are_the_densities_up_to_a_constant():
    y = dynamic_panel.Design(n=20, t=4).simulate()
    gaps = [
        densities.panel_log_density(y[:, 1:].T @ y[:, 1:] / 20, *theta, 20)
        - dynamic_panel.loglik(y, *theta)
        for theta in [(0.5, 1, 4), (-0.2, 3, 0.1), (1.1, 0.5, 0)]
    ]
    assert np.ptp(gaps) < 1e-8

    design = iv.Design(n=40, k=6)
    y1, y2, z = design.simulate()
    explained = np.linalg.qr(z)[0].T @ np.column_stack([y1, y2])
    gaps = [
        densities.iv_log_density(explained.T @ explained / 40, *theta, design.sigma, 40, 6)
        - iv.loglik(y1, y2, z, *theta, sigma=design.sigma)
        for theta in [(1, 0.2), (-3, 2), (0.4, 0)]
    ]
    assert np.ptp(gaps) < 1e-8
