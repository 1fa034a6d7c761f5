"""The parts of a simulated trial that its periods change: entry, and each person's hazard."""

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Design, Floats, Trial
from ..compiled import kernel
from ..period_rows import period_at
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
    normal = rng.standard_normal((design.clusters.count, design.schedule.periods))
    root = np.linalg.cholesky(design.period_correlation)
    return np.asarray(np.exp(np.sqrt(variance) * normal @ root.T - variance / 2))


class Course:
    """Each person's relative hazard, which is constant on the baseline's clock within a period.

    `exposure` is its integral over their follow-up, and `time_of` goes back from that to months.
    """

    def __init__(self, trial: Trial, people: People, rng: np.random.Generator) -> None:
        design, schedule = trial.design, trial.design.schedule
        relative = schedule.relative_hazard * trial.rates.hazard_ratio**schedule.strength
        drift = drifting_frailties(trial, rng) if design.drifts else _NO_DRIFT
        who = people.arm, people.cluster, people.entry, people.follow_up
        changes = schedule.at_switch == "change"
        self._first, since, self._hazard = _pieces(schedule.starts, changes, relative, drift, *who)
        self._baseline, self._follow_up = design.baseline, people.follow_up
        self._start, end = design.baseline.clock(since), design.baseline.clock(people.follow_up)
        self._line, self.exposure = _integrate(self._first, self._start, end, self._hazard)

    def time_of(self, person: NDArray[np.int32], exposure: Floats) -> Floats:
        place = self._line[self._first[person]] + exposure
        piece = np.minimum(np.searchsorted(self._line, place, "right"), self._first[person + 1]) - 1
        clock = self._start[piece] + (place - self._line[piece]) / self._hazard[piece]
        return np.minimum(self._baseline.month(clock), self._follow_up[person])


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
) -> tuple[NDArray[np.int64], Floats, Floats]:
    """Person i has the pieces from `first[i]` to `first[i + 1] - 1`, one a period.

    Each begins some months `since` their entry, and has a `hazard`. `drift` may be empty.
    """
    first, entered = np.zeros(entry.size + 1, np.int64), np.empty(entry.size, np.int64)
    for i in range(entry.size):
        entered[i] = period_at(starts, entry[i])
        last = period_at(starts, entry[i] + follow_up[i]) if changes else entered[i]
        first[i + 1] = first[i] + last - entered[i] + 1
    since, hazard = np.empty(first[-1]), np.empty(first[-1])
    for i in range(entry.size):
        for piece in range(first[i], first[i + 1]):
            period = entered[i] + piece - first[i]
            since[piece] = min(max(starts[period] - entry[i], 0.0), follow_up[i])
            hazard[piece] = relative[sequence[i], period]
            hazard[piece] *= drift[cluster[i], period] if drift.size else 1.0
    return first, since, hazard


@kernel
def _integrate(
    first: NDArray[np.int64], start: Floats, end: Floats, hazard: Floats
) -> tuple[Floats, Floats]:
    """The running integral over all the pieces, laid end to end, and each person's part of it."""
    line, exposure = np.zeros(start.size + 1), np.empty(end.size)
    for i in range(end.size):
        for piece in range(first[i], first[i + 1]):
            stop = start[piece + 1] if piece + 1 < first[i + 1] else end[i]
            line[piece + 1] = line[piece] + (stop - start[piece]) * hazard[piece]
        exposure[i] = line[first[i + 1]] - line[first[i]]
    return line, exposure
