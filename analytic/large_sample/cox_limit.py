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


def cox_limit(at_risk: Floats, events: Floats) -> tuple[Floats, Floats]:
    """Solve the limiting score equation. Return β and e(t), the intervention's expected share."""
    safe = np.maximum(at_risk, 1e-300)
    log_odds = np.log(safe[..., 1, :] / safe[..., 0, :])
    both, treated = events.sum(axis=-2), events[..., 1, :].sum(axis=-1)
    # The Mantel-Haenszel ratio is already exact when the hazards are proportional.
    weighted = np.sum(events * safe[..., ::-1, :] / safe.sum(axis=-2, keepdims=True), axis=-1)
    log_ratio = np.log(weighted[..., 1] / weighted[..., 0])
    for _ in range(100):
        expected = expit(log_odds + log_ratio[..., None])
        score = treated - np.sum(expected * both, axis=-1)
        step = score / np.sum(expected * (1 - expected) * both, axis=-1)
        if not np.any(np.abs(step) > 1e-11):
            break
        log_ratio = log_ratio + np.clip(step, -1, 1)
    return log_ratio, expected
