"""Crowd physics: scenario + parameters + seed -> exit times and frames."""

import lazy_loader

# Lazy, so that reading the parameter table does not import numba. The names are in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
