"""One cell of a universe: an orange, or a rubber ball, which is a patch without food.

``Patch`` is compiled, from ``pyx/ecology/huffaker/patch/_patch.pyx``. Its ``dynamics`` come from
``tables`` in the lumped model, and from ``equations`` in the base model.
"""

from ecology.huffaker.patch._patch import Patch

__all__ = ["Patch"]
