"""The parts of a simulated trial that its periods change: entry, and each person's hazard."""

from functools import lru_cache
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Design, Floats, Trial
from ..compiled import kernel
from ..period_rows import periods_at
from .history import People

_NO_DRIFT = np.empty((0, 0))


def entry_when_observed(design: Design, sequence: NDArray[np.int8], draw: Floats) -> Floats:
    """From each person's uniform draw."""
    entry = np.empty(draw.size)
    for row, rates in enumerate(design.entry_rates):
        own = sequence == row
        entry[own] = rates.inverse_integral(draw[own] * rates.integral(design.enrollment.period))
    return entry


def drifting_frailties(trial: Trial, rng: np.random.Generator) -> Floats:
    """Lognormal, by cluster and period."""
    design, variance = trial.design, float(trial.rates.frailty_variance)
    normal = rng.normal(0, sqrt(variance), (design.clusters.count, design.schedule.periods))
    return np.asarray(np.exp(normal.dot(_constants(trial)[1]) - variance / 2))


@lru_cache(maxsize=1)
def _constants(trial: Trial) -> tuple[Floats, Floats]:
    """The relative hazard by sequence and period, and the root of the periods' correlation."""
    design, schedule = trial.design, trial.design.schedule
    root = np.linalg.cholesky(design.period_correlation).T if design.drifts else _NO_DRIFT
    return schedule.relative_hazard * trial.rates.hazard_ratio**schedule.strength, np.asarray(root)


class Course:
    """Each person's relative hazard, which is constant on the baseline's clock within a period.

    `exposure` is its integral over their follow-up, and `time_of` goes back from that to months.
    """

    def __init__(self, trial: Trial, people: People, rng: np.random.Generator) -> None:
        design, schedule = trial.design, trial.design.schedule
        drift = drifting_frailties(trial, rng) if design.drifts else _NO_DRIFT
        who = people.arm, people.cluster, people.entry, people.follow_up
        changes, relative = schedule.at_switch == "change", _constants(trial)[0]
        edges, self._hazard = _pieces(schedule.starts, changes, relative, drift, *who)
        self._baseline, self._follow_up = design.baseline, people.follow_up
        self._edges = design.baseline.clock(edges)
        self._accrued = _integrate(self._edges, self._hazard)
        self.exposure = self._accrued[-1]

    def time_of(self, person: NDArray[np.int32], exposure: Floats) -> Floats:
        clock = _clock_of(self._edges, self._hazard, self._accrued, person, exposure)
        return np.minimum(self._baseline.month(clock), self._follow_up.take(person))


@kernel
def _pieces(
    starts: Floats,
    changes: bool,
    relative: Floats,
    drift: Floats,
    sequence: NDArray[np.int8],
    cluster: NDArray[np.int32],
    entry: Floats,
    follow_up: Floats,
) -> tuple[Floats, Floats]:
    """A person's follow-up has a piece for each period. `drift` may be empty.

    By piece and person: their `edges`, in months since entry, and their `hazard`. Everyone has as
    many, so the last may be empty.
    """
    entered, pieces = periods_at(starts, entry, follow_up[:0], 0.0), 1
    if changes:
        last = periods_at(starts, entry, follow_up, 0.0)
        for i in range(entry.size):
            pieces = max(pieces, last[i] - entered[i] + 1)
    edges, hazard = np.empty((pieces + 1, entry.size)), np.empty((pieces, entry.size))
    for i in range(entry.size):
        edges[0, i], edges[pieces, i] = 0.0, follow_up[i]
    for piece in range(pieces):
        for i in range(entry.size):
            period = np.uint32(min(entered[i] + piece, starts.size - 1))
            own = drift[np.uint32(cluster[i]), period] if drift.size else 1.0
            hazard[piece, i] = relative[np.uint8(sequence[i]), period] * own
            if piece:
                begins = max(starts[period] - entry[i], edges[piece - 1, i])
                edges[piece, i] = begins if begins < follow_up[i] else follow_up[i]
    return edges, hazard


@kernel
def _integrate(edges: Floats, hazard: Floats) -> Floats:
    """What each person has accrued by each edge."""
    accrued = np.zeros(edges.shape)
    for piece in range(hazard.shape[0]):
        for i in range(hazard.shape[1]):
            gain = (edges[piece + 1, i] - edges[piece, i]) * hazard[piece, i]
            accrued[piece + 1, i] = accrued[piece, i] + gain
    return accrued


@kernel
def _clock_of(
    edges: Floats, hazard: Floats, accrued: Floats, person: NDArray[np.int32], exposure: Floats
) -> Floats:
    clock = np.empty(person.size)
    for j in range(person.size):
        i, piece = np.uint32(person[j]), np.uint64(0)
        for edge in range(1, hazard.shape[0]):
            piece += np.uint64(accrued[edge, i] <= exposure[j])
        clock[j] = edges[piece, i] + (exposure[j] - accrued[piece, i]) / hazard[piece, i]
    return clock
