"""Instrumental variables: y1 = y2 β + u and y2 = Zπ + v2 (Moreira 2009, section 4)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
