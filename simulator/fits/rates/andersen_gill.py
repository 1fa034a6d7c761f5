"""The Andersen-Gill model of weighted events, for people who are all at risk from time 0.

Tied events share one risk set, as Breslow has it, so a person may have several at once. Rows of
intervals need none of this: on them the Cox model is already Andersen and Gill's.
"""

import numpy as np

from ....analytic.trial import Floats
from ..arm_model import ArmModel
from ..follow_up import EveryEvent, FollowUp
from ..risk_sets import weighted_risk_sets


def outcome_weights(events: EveryEvent) -> Floats:
    """1 for a confirmed event that the outcome counts."""
    weights = np.zeros((2, events.counted.size, 2))
    weights[..., 1] = events.counted
    return weights


def andersen_gill(data: FollowUp, events: EveryEvent, weights: Floats) -> ArmModel:
    """`weights` are indexed by arm, type, and whether the event was confirmed."""
    return ArmModel(data, weighted_risk_sets(data, events, weights), "breslow")
