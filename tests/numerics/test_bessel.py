import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mile_core.numerics.bessel import bessel_ratio, log_0f1
from tests.reference import LOG_0F1

ORDERS = [0.5, 1, 1.5, 5, 29.5, 31, 31.5, 50, 500, 2500, 5e4, 5e5]
ARGUMENTS = [1e-9, 1e-3, 0.7, 1, 5.5, 29.9, 30.1, 50, 700, 2500, 1e5, 1e7, 2e9, 1e15]


def exact(b, kappa):
    """ln ₀F₁ and R in 40 digits. ₀F₁ is E[exp(κu)] for u with density ∝ (1 − u²)^(b − 3/2)."""
    b, kappa = mpmath.mpf(b), mpmath.mpf(kappa)
    if b <= 50 or kappa <= 2500:
        value, above = (mpmath.hyp0f1(order, kappa**2 / 4, maxterms=10**6) for order in (b, b + 1))
        return mpmath.log(value), kappa / (2 * b) * above / value
    power = b - 1.5
    mode = kappa / (power + mpmath.hypot(power, kappa))
    width = (1 - mode**2) / mpmath.sqrt(2 * power * (1 + mode**2))
    peak = kappa * mode + power * mpmath.log(1 - mode**2)
    nodes = [mode + width * step / 2 for step in range(-60, 61)]
    mass = [
        (u, mpmath.exp(kappa * u + power * mpmath.log(1 - u**2) - peak))
        for u in nodes
        if abs(u) < 1
    ]
    total = sum(weight for _, weight in mass)
    value = peak + mpmath.log(total * width / 2 / mpmath.beta(0.5, b - 0.5))
    return value, sum(u * weight for u, weight in mass) / total


@pytest.mark.parametrize("case", LOG_0F1)
def test_reference_values(case):
    assert log_0f1(case["b"], 2 * np.sqrt(case["x"])) == pytest.approx(case["value"], rel=1e-12)


@pytest.mark.parametrize("b", ORDERS)
def test_every_regime_against_high_precision(b):
    kappa = np.array(ARGUMENTS)
    with mpmath.workdps(60):
        pairs = [exact(b, each) for each in ARGUMENTS]
        expected = [(v, v - k, r, 1 - r) for (v, r), k in zip(pairs, ARGUMENTS, strict=True)]
    found = [log_0f1(b, kappa), log_0f1(b, kappa, scaled=True), *bessel_ratio(b, kappa)]
    # At b = 1/2, 1 − R is 1 − tanh κ, which is lost beside 1 long before it underflows.
    floors = [0, 0, 0, 1e-15 * (b == 0.5)]
    for ours, theirs, floor in zip(found, np.array(expected, dtype=float).T, floors, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=floor)


@pytest.mark.parametrize("b", ORDERS)
def test_the_value_at_zero(b):
    assert log_0f1(b, 0.0) == 0
    assert bessel_ratio(b, np.zeros(1)) == (0, 1)


@given(st.floats(-0.3, 5.7), st.floats(-3, 8))
def test_the_ratio_obeys_the_recurrence(log_order, log_argument):
    b, kappa = 10**log_order, np.array([10**log_argument])
    above = bessel_ratio(b + 1, kappa)[0]
    assert bessel_ratio(b, kappa)[0] == pytest.approx(kappa / (2 * b + kappa * above), rel=1e-10)
