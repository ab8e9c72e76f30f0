import numpy as np
import pytest
from hypothesis import given

from mile_core.numerics import linear, roots
from tests.helpers import seeds


@pytest.mark.parametrize("rows", [3, 20_000])
def test_the_blockwise_factor_keeps_the_gram_matrix(rows):
    matrix = np.random.default_rng(0).standard_normal((rows, 5))
    factor = linear.triangular_factor([matrix[:, :2], matrix[:, 2:]])
    np.testing.assert_allclose(factor.T @ factor, matrix.T @ matrix, atol=1e-9)


def test_dependent_columns_are_found_in_any_units():
    a, b, c = np.random.default_rng(0).standard_normal((3, 30))
    matrix = np.column_stack([1e12 * a, 0 * a, 1e-12 * b, a - b, c])
    assert linear.independent_columns(matrix).tolist() == [True, False, True, False, True]


def test_one_singular_system_does_not_spoil_the_batch():
    matrices = np.array([[[2.0, 1], [1, 3]], [[1, 1], [1, 1]]])
    solved = linear.solve_definite(matrices, np.eye(2))
    np.testing.assert_allclose(solved[0], np.linalg.inv(matrices[0]))
    assert np.isnan(solved[1]).all()


@given(seeds)
def test_every_maximum_of_a_wave_is_found(seed):
    shifts, grid = np.random.default_rng(seed).uniform(0, 1, 4), np.linspace(0, 10, 21)
    rows, places = roots.local_maxima(
        grid, np.cos(grid - shifts[:, None]), lambda rows: lambda x: np.cos(x - shifts[rows])
    )
    assert rows.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    np.testing.assert_allclose(places, (shifts[:, None] + np.pi * np.array([0.5, 2.5])).ravel())


def test_a_failed_candidate_never_wins():
    rows, heights = np.array([1, 0, 1, 0]), np.array([2.0, np.nan, 3.0, -5.0])
    assert roots.best_of_each(rows, heights).tolist() == [3, 2]
