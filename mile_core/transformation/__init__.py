"""The transformation model η_i(y_it) = x_it'β + u_it (Moreira 2009, section 3.2)."""

from mile_core.transformation.design import Design
from mile_core.transformation.fitting import METHODS, fit, loglik

__all__ = ["METHODS", "Design", "fit", "loglik"]
