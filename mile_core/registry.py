"""The records of the models in the catalogue, and look-ups across them."""

from importlib import import_module
from typing import Any

from mile_core.catalogue import PACKAGES
from mile_core.core.model import Model
from mile_core.core.protocols import Pictures, Sampler, Theory
from mile_core.errors import MileError

_ALL: list[Model] = [import_module(f"mile_core.{name}.model").MODEL for name in PACKAGES]
MODELS = {model.page.path: model for model in _ALL}
# These stand in the menu bar itself, and have explorers in the static site.
MAIN_MODELS = _ALL[:2]

# Neyman and Scott's example, with which the home page and /invariance open.
FIRST_EXAMPLE = MODELS["stationary-panel"].design(n=10_000, t=2, k=0, rho=0.0, rho_known=True)

STYLES = {
    name: style for model in _ALL for name, style in {**model.methods, **model.intervals}.items()
}
SYMBOLS = {name: symbol for model in _ALL for name, symbol in model.symbols.items()}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def model_of(design: Any) -> Model:
    """The record of the model that a design belongs to."""
    for model in _ALL:
        if isinstance(design, model.design):  # type: ignore[arg-type]
            return model
    raise MileError(f"Expected a model's Design, such as dynamic_panel.Design(), not {design!r}.")


def sampler_of(design: Any) -> Sampler:
    """How samples of a design are drawn."""
    return model_of(design).sampler(design)


def theory_of(design: Any) -> Theory:
    """What large samples of a design should show."""
    return model_of(design).theory(design)


def pictures_of(design: Any) -> Pictures:
    """What can be drawn of one sample of a design."""
    return model_of(design).pictures(design)


def label(method: str) -> str:
    """The name under which an estimator or interval is shown."""
    return STYLES[method].label


def symbol(parameter: str) -> str:
    """A parameter's symbol, such as β₁ for beta_1."""
    stem, _, index = parameter.rpartition("_")
    return SYMBOLS[stem] + index.translate(_SUBSCRIPTS) if index.isdigit() else SYMBOLS[parameter]
