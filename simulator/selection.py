"""Choose rows inside a kernel."""

import numpy as np
from numpy.typing import NDArray

from .compiled import kernel_part


@kernel_part
def those_who(chosen: NDArray[np.bool_]) -> NDArray[np.int32]:
    """np.flatnonzero, with no branch for the processor to guess."""
    found, count = np.empty(chosen.size, np.int32), np.uint64(0)
    for i in range(chosen.size):
        found[count] = i
        count += np.uint64(chosen[i])
    return found[:count]
