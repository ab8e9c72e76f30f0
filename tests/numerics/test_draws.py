import numpy as np
import pytest
from scipy import stats

from mile_core.numerics import draws
from tests.helpers import assert_same_law


@pytest.mark.parametrize("rows", [2, 3, 4, 50])
def test_bartlett_rows_have_the_gram_matrix_of_normal_rows(rows):
    reduced = draws.wishart_rows(draws.stream(0), 5000, rows, 3)
    full = draws.stream(1).standard_normal((5000, rows, 3))
    for i, j in zip(*np.triu_indices(3), strict=True):
        assert_same_law((reduced.mT @ reduced)[:, i, j], (full.mT @ full)[:, i, j])


@pytest.mark.parametrize(
    ("kind", "law"),
    [
        ("normal", stats.norm()),
        ("chi2", stats.chi2(1, loc=-(0.5**0.5), scale=0.5**0.5)),
        ("t", stats.t(5, scale=0.6**0.5)),
    ],
)
def test_errors_are_standardised(kind, law):
    assert law.stats("mvk") == pytest.approx((0, 1, draws.EXCESS_KURTOSIS[kind]))
    sample = draws.standard_errors(draws.stream(0), kind, (50_000,))
    assert stats.kstest(sample, law.cdf).pvalue > 1e-4


def test_a_rotation_turns_every_vector_by_its_angle():
    turn = draws.rotation(draws.stream(0), 6, 0.7)
    np.testing.assert_allclose(turn.T @ turn, np.eye(6), atol=1e-14)
    np.testing.assert_allclose(np.diag(turn), np.cos(0.7))


@pytest.mark.parametrize(("rows", "columns"), [(10, 1), (59, 6), (60, 6), (2000, 30)])
def test_frames_are_the_gram_schmidt_basis_of_the_draws(rows, columns):
    normals = np.random.default_rng(3).standard_normal((20, rows, columns))
    frames = draws.random_frames(np.random.default_rng(3), 20, rows, columns)
    triangle = frames.mT @ normals
    assert np.abs(frames.mT @ frames - np.eye(columns)).max() < 1e-13
    assert np.abs(frames @ np.triu(triangle) - normals).max() < 1e-12
    assert (np.diagonal(triangle, axis1=1, axis2=2) > 0).all()
