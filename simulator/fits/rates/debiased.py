"""The rate ratio of true protocol events, from counts that the bias cannot move.

The bias moves events between categories 2 and 3, and leaves their union alone. So every reported
event of either counts, in both arms, as the part of a confirmed category 2 event that it is in the
control arm. This assumes that the intervention has the same effect on both categories, and does
not change whether an event is reported at all. The data cannot check that.
"""

from math import nan

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Floats
from ...compiled import kernel
from ..arm_model import ArmModel
from ..cells import cells_of
from ..cox import cox
from ..follow_up import EveryEvent, Fit, FollowUp
from ..risk_sets import weighted_risk_sets
from ..wald import unless_one_cluster_arm


class Debiased:
    """`rho` is category 2's share of the control arm's events of categories 2 and 3.

    `w` is `rho` times the share confirmed among those category 2 events that have a verdict, or
    `rho` itself if none has. With no such events, `rho` is NaN and `w` is 0.
    """

    def __init__(self, data: FollowUp) -> None:
        if data.events is None:
            raise ValueError("The debiased ratio needs every reported event: set FollowUp.events.")
        self._data, self._events = data, data.events
        second, third, confirmed = _in_control_arm(data, data.events, None)
        decided = second
        if data.events.pending is not None:
            decided, _, confirmed = _in_control_arm(data, data.events, ~data.events.pending)
        self.rho = second / (second + third) if second + third else nan
        self.w = self.rho * (confirmed / decided if decided else 1.0) if second else 0.0

    def weights(self, delta: float = 1.0) -> Floats:
        """By arm, type, and whether the event was confirmed.

        `delta` is the rate ratio of category 3 over that of category 2.
        """
        treated = self.w and self.w / (self.rho + (1 - self.rho) * delta)
        categories = self._events.category.tolist()
        return np.array(
            [[(0.0, 1.0) if c == 1 else (w, w) for c in categories] for w in (self.w, treated)]
        )

    def fit(self, delta: float = 1.0) -> Fit:
        """With the bias-reduced sandwich. To first order, the error of `w` does not matter."""
        data = self._data
        cells = cells_of(data, stratified=False, adjusted=False)
        sets = weighted_risk_sets(data, self._events, self.weights(delta))
        model = ArmModel(cells, sets, "breslow", cox(sets.events, sets.at_risk, "breslow"))
        return unless_one_cluster_arm(data, model.bias_reduced())


def _in_control_arm(
    data: FollowUp, events: EveryEvent, chosen: NDArray[np.bool_] | None
) -> tuple[int, int, int]:
    person, event_type, confirmed = events.person, events.type, events.confirmed
    if chosen is not None:
        person, event_type, confirmed = person[chosen], event_type[chosen], confirmed[chosen]
    return _tally(data.arm, person, event_type, confirmed, events.category)


@kernel
def _tally(
    arm: NDArray[np.int8],
    person: NDArray[np.int32],
    event_type: NDArray[np.int32],
    confirmed: NDArray[np.bool_],
    category: NDArray[np.int8],
) -> tuple[int, int, int]:
    """The control arm's events of category 2, of category 3, and of category 2 and confirmed."""
    second = third = second_confirmed = 0
    for j in range(person.size):
        own = category[np.uint32(event_type[j])] * (arm[np.uint32(person[j])] == 0)
        second += own == 2
        third += own == 3
        second_confirmed += (own == 2) & confirmed[j]
    return second, third, second_confirmed
