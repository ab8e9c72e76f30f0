"""The transformation model η_i(y_it) = x_it'β + u_it (Moreira 2009, section 3.2)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
