"""Looking inside the chart on a page."""

from tests.browser.harness import CHART, until

TRACE = f"name => document.querySelector('{CHART}')?.data?.find(trace => trace.name === name)"


def trace(page, name):
    return page.evaluate(TRACE, name)


def wait_for_truth(page, value):
    holds = f"truth => truth && [truth.x[0], truth.y[0]].includes({value})"
    until(page, f"({holds})(({TRACE})('Truth'))")


def play_through(page, start):
    """MILE's line must shrink to its start, and grow back."""
    length, full = f"({TRACE})('MILE').x.length", len(trace(page, "MILE")["x"])
    start()
    until(page, f"{length} < {full}")
    until(page, f"{length} === {full}")
