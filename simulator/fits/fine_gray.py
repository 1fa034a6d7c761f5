"""The Fine-Gray model of the subdistribution hazard, with death as the competing event.

The conventions are those of `crr` in R's cmprsk: Breslow ties, one censoring curve for both arms,
read just before each time, and a sandwich variance that allows for having estimated that curve.
"""

from math import exp
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from .cox import cox
from .follow_up import CENSORED, DEATH, EVENT, Fit, FollowUp, Status
from .risk_sets import RiskSets
from .wald import by_cluster, sandwich


class _Grid(NamedTuple):
    """Every distinct time, of any status. `place` is each person's place among them."""

    place: NDArray[np.intp]
    event_rows: NDArray[np.intp]
    followed: Floats
    censoring_hazard: Floats
    uncensored: Floats  # G, the Kaplan-Meier curve of censoring just before the time
    dead: Floats  # by arm, the sum of 1/G over earlier deaths


def fine_gray(data: FollowUp, sets: RiskSets) -> tuple[Fit, Fit]:
    """The fit with people taken as independent, and with their scores summed by cluster.

    Someone who died at s stays at risk at t with weight G(t)/G(s). `sets` are unstratified.
    """
    grid = _grid(data, sets)
    at_risk = sets.at_risk + (grid.uncensored * grid.dead)[:, grid.event_rows]
    estimate = cox(sets.events, np.ascontiguousarray(at_risk), "breslow")
    if estimate.status is not Status.OK:
        return Fit(estimate.status), Fit(estimate.status)
    scores = _scores(data, grid, sets.events, at_risk * [[1], [exp(estimate.coef)]], estimate.coef)
    return sandwich(estimate, scores), sandwich(estimate, by_cluster(data.cluster, scores))


def _grid(data: FollowUp, sets: RiskSets) -> _Grid:
    times, place, leaving = np.unique(data.time, return_inverse=True, return_counts=True)
    followed = _from_here_on(leaving.astype(np.float64))
    hazard = np.bincount(place, data.status == CENSORED, times.size) / followed
    uncensored = np.cumprod(np.append(1, 1 - hazard))[:-1]
    deaths = [np.bincount(place, (data.status == DEATH) & (data.arm == a)) for a in (0, 1)]
    weights = np.array(deaths) / uncensored
    dead = np.zeros_like(weights)
    dead[:, 1:] = np.cumsum(weights, axis=1)[:, :-1]
    return _Grid(place, np.searchsorted(times, sets.time), followed, hazard, uncensored, dead)


def _scores(data: FollowUp, grid: _Grid, events: Floats, risk: Floats, coef: float) -> Floats:
    """Each person's η + ψ: their weighted score, and their influence through the weights."""
    contrast, drift = np.zeros_like(grid.dead), np.zeros_like(grid.dead)
    contrast[:, grid.event_rows] = np.array([[0], [1]]) - risk[1] / risk.sum(axis=0)
    drift[:, grid.event_rows] = np.array([[1], [exp(coef)]]) * events.sum(axis=0) / risk.sum(axis=0)
    drift *= contrast
    ahead = _from_here_on(drift * grid.uncensored)
    pull = (grid.dead * ahead).sum(axis=0) / grid.followed  # of one censoring, on the total score

    by_status = np.empty((3, *drift.shape))
    by_status[CENSORED], by_status[EVENT] = pull, contrast
    by_status[DEATH] = drift - ahead / grid.uncensored
    by_status -= np.cumsum(drift + pull * grid.censoring_hazard, axis=1)
    return by_status[data.status, data.arm, grid.place]


def _from_here_on(values: Floats) -> Floats:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
