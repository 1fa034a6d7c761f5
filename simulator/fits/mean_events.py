"""The mean number of events a person has by each time, where death ends them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats


class MeanEvents(NamedTuple):
    """A step function, from time 0 to the end of follow-up."""

    time: Floats
    mean: Floats


def mean_events(follow_up: Floats, died: NDArray[np.bool_], event_times: Floats) -> MeanEvents:
    """Σ S(t−)·events(t)/at risk(t), with S the Kaplan-Meier chance of being alive (Ghosh and Lin).

    The first two have one entry a person. Someone is at risk at the very end of their follow-up.
    """
    time = np.unique(np.concatenate([[0, follow_up.max()], follow_up[died], event_times]))
    at_risk = follow_up.size - np.searchsorted(np.sort(follow_up), time)
    events, deaths = (
        np.bincount(np.searchsorted(time, times), minlength=time.size) / at_risk
        for times in (event_times, follow_up[died])
    )
    alive = np.cumprod(np.append(1, 1 - deaths[:-1]))
    return MeanEvents(time, np.cumsum(alive * events))
