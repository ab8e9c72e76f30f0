from .design import Design
from .fitting import METHODS, fit, loglik

__all__ = ["METHODS", "Design", "fit", "loglik"]
