"""Addresses that exercise a page's controls, extremes included."""

from contextlib import suppress

from mile_core import MileError
from mile_core.core import controls
from mile_core.site.pages import PAGES
from mile_core.site.settings import Settings

# The only reasons for which a page may show a sentence in place of its chart.
EXPLANATIONS = (
    r"With T = 2 each unit|The quadratic approximation holds|Perfect separation|"
    r"Double precision runs out|\d+ unit\(s\) over \d+ periods are too few|MILE failed in every|"
    r"A stationary start needs"
)


def controls_of(path, texts=None):
    settings = Settings(texts or {})
    with suppress(MileError):
        PAGES[path](settings)
    return {name: control for name, control in settings.controls.items() if name != "pin"}


def positions(control):
    """Every position of a control as the address spells it, with the two ends first and last."""
    match control:
        case controls.StopSlider(stops=values) | controls.Slider(stops=values):
            pass
        case controls.Choice(options=values):
            pass
        case controls.Several(options=options):
            values = [(), *([option] for option in options), list(options)]
        case controls.Switch():
            values = [False, True]
        case controls.Seed():
            values = [0, 1, 2, control.most]
    return [control.text(value) for value in values]


def random_texts(path, rng):
    """Each control at random: at an end half of the time."""
    texts = {}
    # One control may decide which others there are.
    while unset := [each for name, each in controls_of(path, texts).items() if name not in texts]:
        control, options = unset[0], positions(unset[0])
        is_menu = isinstance(control, controls.Choice)
        texts[control.name] = rng.choice(
            options if is_menu or rng.random() < 0.5 else options[:: len(options) - 1]
        )
    return texts


def views_of(path):
    """The settings that open each distinct chart of a model page."""
    known = controls_of(path)

    def each(name):
        return known[name].options if name in known else ()

    return [
        *({"view": "convergence", "along": along} for along in each("along")),
        {"view": "sampling"},
        *({"view": "likelihood", "plot": plot} for plot in each("plot")),
        *({"view": "efficiency", "axis": axis} for axis in each("axis")),
        *({"view": "efficiency", "measure": m} for m in list(each("measure"))[1:]),
        {"view": "data"},
        *({"view": "departures", "departure": d} for d in each("departure")),
    ]
