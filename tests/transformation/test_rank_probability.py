import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from mile_core.transformation import loglik
from mile_core.transformation.quadrature import log_rank_probability
from tests.helpers import assert_mean
from tests.reference import LOG_RANK_PROBABILITY

means = st.lists(st.floats(-6, 6), min_size=2, max_size=20).map(lambda each: np.round(each, 9))


def log_probability(ordered_means):
    return loglik([np.arange(len(ordered_means))], [ordered_means], [1.0])


@pytest.mark.parametrize("case", LOG_RANK_PROBABILITY)
def test_reference_values(case):
    assert log_probability(case["means_in_rank_order"]) == pytest.approx(case["value"], abs=1e-4)


@pytest.mark.parametrize("gap", [-80, -30, -9, -6, -1, 0, 3, 12, 500])
def test_two_periods_are_a_normal_probability(gap):
    assert log_probability([0, gap]) == pytest.approx(special.log_ndtr(gap / 2**0.5), abs=1e-4)


@pytest.mark.parametrize("t", range(2, 21))
def test_equal_means_make_every_order_equally_likely(t):
    assert log_probability(np.zeros(t)) == pytest.approx(-math.lgamma(t + 1), abs=1e-4)


@given(st.lists(st.floats(-8, 8), min_size=2, max_size=5))
def test_the_orderings_sum_to_one(values):
    orders = np.array(list(itertools.permutations(values)))
    assert np.exp(log_rank_probability(orders[:, None])[0]).sum() == pytest.approx(1, abs=1e-6)


@pytest.mark.slow
@given(means, st.floats(-6, 6))
def test_one_more_period_must_fall_somewhere(values, extra):
    values = values[:19]
    inserted = np.array([np.insert(values, place, extra) for place in range(len(values) + 1)])
    total = special.logsumexp(log_rank_probability(inserted[:, None])[0])
    assert total == pytest.approx(log_probability(values), abs=1e-4)


@given(means)
def test_the_gradient_is_the_slope(values):
    direction = np.cos(np.arange(len(values)))
    variants = values + 1e-4 * np.array([[0], [1], [-1]]) * direction
    (heights,), (gradients,) = log_rank_probability(variants[None])
    assert gradients[0] @ direction == pytest.approx((heights[1] - heights[2]) / 2e-4, abs=1e-3)


def test_the_expectation_of_proposition_3_2():
    values = np.array([0.5, -0.7, 0.1, 0.9])
    order_statistics = np.sort(np.random.default_rng(0).normal(size=(500_000, 4)))
    terms = np.exp(order_statistics @ values - values @ values / 2) / math.factorial(4)
    assert_mean(terms, np.exp(log_probability(values)))
