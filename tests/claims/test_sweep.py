"""Over a few hundred addresses, no chart contradicts its own words or curves in silence."""

import re

import pytest

from mile_core import MileError, dynamic_panel
from mile_core.dynamic_panel.theory import asymptotics
from mile_core.figures import evidence
from mile_core.registry import theory_of
from mile_core.site import workload
from mile_core.site.pages import request_at
from tests.charts import assert_presentable
from tests.claims import addresses
from tests.claims.checks import disagreements, explanations
from tests.site.walks import EXPLANATIONS

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def modest_budget(monkeypatch):
    monkeypatch.setattr(workload, "FULL", workload.Budget(0.25, 30))


def examined(address):
    """The request, its chart, and the clear disagreements in it, all of which have a note."""
    request = request_at(address)
    chart = request.run()
    assert_presentable(chart)
    found = disagreements(request, chart)
    assert not [each for each in found if not explanations(chart, each)], chart.notes
    return request, chart, found


@pytest.mark.parametrize("address", [*addresses.KNOWN, *addresses.anywhere()])
def test_a_note_explains_every_clear_disagreement(address):
    try:
        examined(address)
    except MileError as error:
        assert re.match(EXPLANATIONS, str(error))


@pytest.mark.parametrize("address", addresses.huge())
def test_a_million_observations_are_never_called_too_few(address):
    """So that the general excuse cannot hide a wrong formula."""
    try:
        _, chart, _ = examined(address)
    except MileError as error:
        assert re.match(EXPLANATIONS, str(error))
    else:
        excuses = (evidence.SMALL_SAMPLE, evidence.BIASED)
        assert not [note for note in chart.notes if note.endswith(excuses)]


def is_expected(found, request):
    """The disagreements that theory itself predicts in a large, regular design."""
    design, topic, subject = request.arguments["design"], found.topic, found.subject
    theory = theory_of(design)
    name = request.arguments.get("parameter", theory.headline)
    if topic == "median":  # Only along these paths is the large-sample limit the drawn one.
        return not found.detail.startswith(("n:", "mwiv:"))
    if topic.startswith("Hahn–Kuersteiner") or "OLS" in subject or subject in ("MLE", "2SLS"):
        return True
    if topic == "SIV normal" or subject == "Conventional":
        return design.k > 0.03 * design.n
    if subject == "Conditional LR" and not design.sigma_known:
        return design.k > 0.2 * design.n
    if subject in ("Anderson–Rubin", "Conditional LR") and design.errors != "normal":
        return design.k > 0.03 * design.n  # Their critical values then feel the kurtosis.
    trusts_normality = subject in ("MILE", "Minimum distance", "Likelihood ratio") and (
        name != theory.headline or isinstance(design, dynamic_panel.Design)
    )
    return (
        topic == "coverage" and trusts_normality and getattr(design, "errors", "") in ("chi2", "t")
    )


def unexpected(address):
    request, chart, found = examined(address)
    # An axis reaches awkward places, so only the design's own point has to be regular.
    here = next((t["x"][0] for t in chart.spec["data"] if t.get("name") == "Your setting"), None)
    return [each for each in found if each.at in (None, here) and not is_expected(each, request)]


@pytest.mark.parametrize("address", addresses.regular())
def test_theory_holds_where_it_should_whatever_the_notes_say(address):
    assert not unexpected(address)


@pytest.mark.parametrize("address", addresses.departing())
def test_limits_hold_under_departures(address):
    request = request_at(address)
    chart = request.run()
    assert_presentable(chart)
    assert not disagreements(request, chart)


@pytest.mark.parametrize(
    ("address", "function", "factor"),
    [
        ("/dynamic-panel?n=100000&view=sampling", "rho_variance", 2),
        ("/dynamic-panel?n=100000&view=efficiency", "rho_bound", 0.5),
    ],
)
def test_a_wrong_formula_would_be_caught(monkeypatch, address, function, factor):
    assert not unexpected(address)
    right = getattr(asymptotics, function)
    monkeypatch.setattr(asymptotics, function, lambda *values: factor * right(*values))
    assert unexpected(address)
