"""Measure 3D relief from the shadows in ordinary photographs.

The public API is what ``__init__.pyi`` lists. Each name loads on first use, and none imports Qt or napari.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
