"""A small run of the sweep whose figures stand in docs/real-panels.md."""

import pytest
from scipy import stats

from tests.analysis.broken_panels import CASES, REMEDIED, headlines, remedied
from tests.helpers import assert_mean

pytestmark = pytest.mark.slow


def could_cover(covered, share):
    """False only if so many misses would happen less than once in 200 runs."""
    covered = covered.dropna()
    return stats.binom.cdf(covered.sum(), len(covered), share) > 0.005


@pytest.mark.parametrize("name", CASES)
def test_the_headline_covers_or_its_warning_names_the_trouble(name):
    table = headlines(CASES[name], 10)
    covers = all(could_cover(table[column], 0.9) for column in table.filter(like="_covers"))
    assert covers or table["named"].mean() > 0.5


@pytest.mark.parametrize("name", REMEDIED)
def test_period_variances_remove_the_bias_and_cover(name):
    table = remedied(REMEDIED[name], 15)
    for column in table.filter(like="_error"):
        assert_mean(table[column], 0)
    assert all(could_cover(table[column], 0.91) for column in table.filter(like="_covers"))
