from .design import METHODS, Design
from .fitting import check_assumptions, confidence_set, fit, loglik

__all__ = ["METHODS", "Design", "check_assumptions", "confidence_set", "fit", "loglik"]
