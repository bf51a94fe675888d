import numpy as np
from numpy.typing import NDArray

def extents(
    keys: NDArray[np.uint64], dropped: int
) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]: ...
