"""The mites between landings: their random walk, and the limits on their number.

The model is compiled, from ``pyx/ecology/_migration.pyx``.
"""

from ecology._migration import Migration

__all__ = ["Migration"]
