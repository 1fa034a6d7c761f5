"""The parts of a simulated trial that its periods change: entry, and each person's hazard."""

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Design, Floats, Trial
from .history import People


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
        first = last = schedule.period_at(people.entry)
        if schedule.at_switch == "change":
            last = schedule.period_at(people.entry + people.follow_up)
        counts = last - first + 1
        self._first, self._last = (ends := counts.cumsum()) - counts, ends - 1
        person = np.repeat(np.arange(counts.size), counts)
        period = np.arange(person.size) + (first - self._first)[person]

        relative = schedule.relative_hazard * trial.rates.hazard_ratio**schedule.strength
        self._hazard = relative[people.arm[person], period]
        if design.drifts:
            self._hazard *= drifting_frailties(trial, rng)[people.cluster[person], period]
        self._baseline, self._follow_up = design.baseline, people.follow_up
        since = np.clip(schedule.starts[period] - people.entry[person], 0, people.follow_up[person])
        self._start = design.baseline.clock(since)
        stop = np.roll(self._start, -1)
        stop[self._last] = design.baseline.clock(people.follow_up)
        self._line = np.concatenate([[0.0], np.cumsum((stop - self._start) * self._hazard)])
        self.exposure: Floats = self._line[self._last + 1] - self._line[self._first]

    def time_of(self, person: NDArray[np.int32], exposure: Floats) -> Floats:
        place = self._line[self._first[person]] + exposure
        piece = np.minimum(np.searchsorted(self._line, place, "right") - 1, self._last[person])
        clock = self._start[piece] + (place - self._line[piece]) / self._hazard[piece]
        return np.minimum(self._baseline.month(clock), self._follow_up[person])
