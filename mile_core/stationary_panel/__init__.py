"""The stationary panel y_it = η_i + x_it'β + u_it, AR(1) errors (Moreira 2009, section 3.1)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
