from .design import METHODS, Design
from .fitting import fit, loglik

__all__ = ["METHODS", "Design", "fit", "loglik"]
