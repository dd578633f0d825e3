"""Calibrate crowd-evacuation models against observed evacuations."""

import lazy_loader

__version__ = "0.1.0"

# Lazy, so that --help is quick. The names are in __init__.pyi, and none is a command module's.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
