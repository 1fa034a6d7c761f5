"""Adjudication confirms each event, independently, with its reported type's probability."""

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel
from .recurrences import ADJUDICATION


def adjudicate(
    reported_type: NDArray[np.int32], draws: Floats, chance: Floats
) -> NDArray[np.bool_]:
    confirmed = np.empty(reported_type.size, np.bool_)
    _confirm(reported_type, draws, chance, confirmed)
    return confirmed


@kernel
def _confirm(
    reported_type: NDArray[np.int32], draws: Floats, chance: Floats, confirmed: NDArray[np.bool_]
) -> None:
    for j in range(confirmed.size):
        confirmed[j] = draws[j, ADJUDICATION] < chance[np.uint32(reported_type[j])]
