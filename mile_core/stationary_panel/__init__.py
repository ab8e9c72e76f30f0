"""The stationary panel y_it = η_i + x_it'β + u_it, AR(1) errors (Moreira 2009, section 3.1)."""

from mile_core.stationary_panel.design import METHODS, Design
from mile_core.stationary_panel.fitting import fit, loglik

__all__ = ["METHODS", "Design", "fit", "loglik"]
