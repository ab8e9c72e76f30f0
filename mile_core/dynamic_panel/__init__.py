"""The dynamic panel y_it = ρ y_i,t−1 + η_i + u_it (Moreira 2009, section 5)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
