"""Any control as a list of stops, for the pages that have no Streamlit to draw it."""

from collections.abc import Sequence
from typing import Any

from mile_core.core.controls import Choice, Control, Seed, Several, Slider, StopSlider, Switch

_SEEDS = 10


def stops_of(control: Control, value: Any) -> list[str]:
    """The values to offer, `value` among them, as an address spells them."""
    return [control.text(each) for each in _values(control, value)]


def _values(control: Control, value: Any) -> list[Any]:
    match control, value:
        case Slider(stops=stops) | StopSlider(stops=stops), _:
            return sorted({value, *(control.parse(str(stop)) for stop in stops)})
        case Choice(options=options), _:
            return list(options)
        case Several(options=options), tuple():
            return list(dict.fromkeys([value, (), *((each,) for each in options), (*options,)]))
        case Seed(), int():
            return [(value + step) % (Seed.most + 1) for step in range(_SEEDS)]
        case Switch(), _:
            return [False, True]
    return [value]


def control_spec(control: Control, stops: Sequence[str]) -> dict[str, Any]:
    """What `Mile.slider` needs. A control that is no slider also names its stops, as `options`."""
    spec = {"name": control.name, "label": control.label, "help": control.help, "stops": stops}
    match control:
        case Choice(options=labels):
            return spec | {"options": [labels[stop] for stop in stops]}
        case Several(options=labels):
            names = [", ".join(labels[each] for each in control.parse(stop)) for stop in stops]
            return spec | {"options": [name or "Nothing" for name in names]}
        case Seed():
            return spec | {"labels": stops}
        case Switch():
            return spec | {"options": ["Yes" if control.parse(stop) else "No" for stop in stops]}
    return spec
