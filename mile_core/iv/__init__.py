"""Instrumental variables: y1 = y2 β + u and y2 = Zπ + v2 (Moreira 2009, section 4)."""

from mile_core.iv.design import METHODS, Design
from mile_core.iv.fitting import check_assumptions, confidence_set, fit, loglik

__all__ = ["METHODS", "Design", "check_assumptions", "confidence_set", "fit", "loglik"]
