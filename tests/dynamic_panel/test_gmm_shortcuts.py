"""The quick ways through two-step GMM give what the plain ones give."""

import numpy as np
import pytest

from mile_core.dynamic_panel import Design
from mile_core.dynamic_panel.balanced import gmm
from mile_core.registry import sampler_of


@pytest.mark.parametrize("method", gmm.TWO_STEP_METHODS)
@pytest.mark.parametrize(
    ("path", "fields"), [("n", {}), ("both", {"errors": "t"}), ("t", {"variance_ratio": 2})]
)
def test_a_paths_steps_are_fitted_together_as_they_are_alone(method, path, fields):
    sampler = sampler_of(Design(n=60, t=4, **fields))
    steps = sampler.path_designs(path).designs[1:7]
    batches = list(sampler.draw_along(path, steps, np.random.default_rng(0), 7))
    together = batches[0].estimate_all(batches, method, ["rho"])
    for batch, found in zip(batches, together, strict=True):
        np.testing.assert_allclose(found["rho"], batch.estimate(method).values["rho"], 1e-9)


@pytest.mark.parametrize("gap", [1, 1e-2, 1e-7, 0])
def test_instruments_stay_orthonormal_however_nearly_they_coincide(gap):
    columns = np.random.default_rng(0).standard_normal((3, 500, 4))
    columns[1, :, 2] = columns[1, :, 1] + gap * columns[1, :, 2]
    basis = gmm._orthonormal(columns)
    assert np.abs(basis.mT @ basis - np.eye(4)).max() < 1e-10
    assert np.abs(basis @ np.triu(basis.mT @ columns) - columns).max() < 1e-10


def test_the_weight_is_the_generalised_inverse_whether_singular_or_not():
    rows = np.random.default_rng(0).standard_normal((4, 9, 5))
    rows[1, :, 4], rows[2, :, 0], rows[3] = rows[1, :, 3], 0, 0
    roots, grams = gmm._inverse_root(rows.mT @ rows), rows.mT @ rows
    np.testing.assert_allclose(roots @ roots.mT, np.linalg.pinv(grams, 1e-13), atol=1e-10)
