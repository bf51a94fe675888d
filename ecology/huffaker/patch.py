"""One cell of a universe: an orange, or a rubber ball, which is a patch without food.

The model is compiled, from ``pyx/ecology/_patch.pyx``.
"""

from ecology._patch import Patch

__all__ = ["Patch"]
