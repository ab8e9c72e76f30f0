"""The dynamic panel y_it = ρ y_i,t−1 + η_i + u_it (Moreira 2009, section 5)."""

from mile_core.dynamic_panel.design import METHODS, Design
from mile_core.dynamic_panel.fitting import confidence_set, fit, loglik, long_run_effects
from mile_core.dynamic_panel.general.assumptions import check_assumptions

__all__ = [
    "METHODS",
    "Design",
    "check_assumptions",
    "confidence_set",
    "fit",
    "loglik",
    "long_run_effects",
]
