"""The calls, commands, scripts and charts of release 137f91e give the numbers that they gave."""

import json

import pytest

from tests.released import cases_137f91e as cases

RECORDED = json.loads(cases.FILE.read_text(encoding="utf-8"))


def close_to(numbers):
    # A digest's last entry is the sum of magnitudes, which sets the scale of rounding.
    return pytest.approx(numbers, abs=1e-6 * abs(numbers[-1]) + 1e-8)


def assert_as_recorded(case, found):
    for name, numbers in RECORDED[case].items():
        assert found[name] == close_to(numbers), name


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    cases.write_files(folder)
    return folder


@pytest.fixture(scope="module")
def server(folder):
    with cases.serving(folder) as server:
        yield server


@pytest.mark.parametrize("case", cases.CALLS)
def test_a_call_gives_the_numbers_of_the_release(case):
    assert_as_recorded(case, cases.CALLS[case]())


@pytest.mark.parametrize("case", cases.ON_FILES)
def test_a_command_or_exported_script_gives_the_numbers_of_the_release(case, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert_as_recorded(case, cases.ON_FILES[case]())


@pytest.mark.slow
@pytest.mark.parametrize("address", cases.CHARTS)
def test_the_chart_route_still_draws_every_curve_of_the_release(address, server):
    found = cases.chart_numbers(server, address)
    for name, numbers in RECORDED[f"/chart/{address}"].items():
        if name.startswith("field"):
            assert name in found
        else:  # A curve may be renamed, or move in the list.
            assert close_to(numbers) in list(found.values()), name
