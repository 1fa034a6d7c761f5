"""What the Cox model's estimate tends to, from each arm's expected course."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..trial import Floats


class RatioLimit(NamedTuple):
    """`events` are by arm. `information` is one over the log ratio's variance, but for clusters.

    `score` is a person's mean score given the cluster's random effects, as from `until_close`.
    """

    log_ratio: Floats
    events: Floats
    information: Floats
    score: Floats


class CoxLimit(NamedTuple):
    """The last two have the axes (..., arm, stratum, time).

    `centred` is the arm less its expected share of the events, and `fitted` the model's hazard.
    """

    log_ratio: Floats
    events: Floats
    information: Floats
    centred: Floats
    fitted: Floats


def cox_limit(at_risk: Floats, density: Floats, time_weights: Floats) -> CoxLimit:
    """Solve the limiting score equation, for curves from `by_stratum`."""
    safe, events, over = np.maximum(np.abs(at_risk), 1e-300), density * time_weights, (-2, -1)
    log_odds = np.log(safe[..., 1, :, :] / safe[..., 0, :, :])
    both, by_arm = events.sum(axis=-3), events.sum(axis=over)
    # The Mantel-Haenszel ratio is already exact when the hazards are proportional.
    weighted = np.sum(events * safe[..., ::-1, :, :] / safe.sum(axis=-3, keepdims=True), over)
    log_ratio = np.log(weighted[..., 1] / weighted[..., 0])
    for _ in range(100):
        expected = expit(log_odds + log_ratio[..., None, None])
        information = np.sum(expected * (1 - expected) * both, over)
        step = (by_arm[..., 1] - np.sum(expected * both, over)) / information
        if not np.any(np.abs(step) > 1e-11):
            break
        log_ratio = log_ratio + np.clip(step, -1, 1)
    shares = np.stack([1 - expected, expected], axis=-3)
    centred = np.stack([-expected, 1 - expected], axis=-3)
    fitted = shares * np.abs(density).sum(axis=-3, keepdims=True) / safe
    return CoxLimit(log_ratio, by_arm, information, centred, fitted)
