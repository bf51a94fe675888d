"""The daily count of a universe, taken from the patches' reports without disturbing them.

The model is compiled, from ``pyx/ecology/_census.pyx``.
"""

from ecology._census import Census

__all__ = ["Census"]
