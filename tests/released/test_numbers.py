"""A released address or call gives the numbers that it gave, unless they were wrong."""

import json
import re

import pytest

from tests.released.cases import CASES, FILE

RECORDED = json.loads(FILE.read_text(encoding="utf-8"))

# Numbers that were wrong, as patterns of "case :: column". Other tests hold the right ones.
CORRECTED = [
    # The followed line passes through the sample of the other views. The bands are as they were.
    r":: \w+ / \w+ / sample$",
    # Minimum distance is unweighted, and Ahn–Schmidt's standard error was far too small.
    r"^dynamic_panel\.fit.* :: (md / \w+|ahn_schmidt / std_errors)$",
]


@pytest.mark.parametrize("case", CASES)
def test_the_numbers_are_those_of_the_release(case):
    found = CASES[case]()
    for column, numbers in RECORDED[case].items():
        if not any(re.search(pattern, f"{case} :: {column}") for pattern in CORRECTED):
            # A digest's last entry is the sum of magnitudes, which sets the scale of rounding.
            assert found[column] == pytest.approx(numbers, abs=1e-7 * abs(numbers[-1]) + 1e-9), (
                column
            )
