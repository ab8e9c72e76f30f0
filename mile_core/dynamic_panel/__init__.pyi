from .design import METHODS, Design
from .fitting import confidence_set, fit, loglik, long_run_effects
from .general.assumptions import check_assumptions

__all__ = [
    "METHODS",
    "Design",
    "check_assumptions",
    "confidence_set",
    "fit",
    "loglik",
    "long_run_effects",
]
