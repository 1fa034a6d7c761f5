"""What a real trial in periods adds to its analysis, for `fit` and `analyse` alike."""

from dataclasses import replace

import numpy as np

from ....analytic.trial import Floats, Schedule
from ....simulator.fits.adjusted import screen_covariates
from ....simulator.fits.follow_up import Fit, FollowUp
from .analysis import TrialAnalysis
from .deciding_test import by_period


def is_one_way(schedule: Schedule) -> bool:
    """Whether no cluster goes back to control, as in a stepped wedge."""
    return bool(np.all(np.diff(schedule.periods_exposed) >= 0))


def since_switch(analysis: TrialAnalysis, data: FollowUp) -> dict[int | None, Fit]:
    """The effect in each period since the switch, from 1, and under None the mean of their logs.

    One model has a term for each, and compares within periods. It is fitted again with each
    quantity as the arm's own coefficient, which gives that its own corrected variance. Empty unless
    the schedule is one way, and the rows can tell several such effects apart.
    """
    data = data.in_full() if analysis.test.of_rates and data.in_full else data
    schedule, periods = analysis.design.schedule, data.periods
    if periods is None or not is_one_way(schedule):
        return {}
    exposed = schedule.periods_exposed[periods.sequence[data.cluster], periods.of_row]
    times = np.unique(exposed[data.arm == 1]).tolist()
    if len(times) < 2:
        return {}
    marks = 1.0 * (exposed[:, None] == times)

    def with_terms(terms: Floats) -> FollowUp:
        own = [] if data.covariates is None else [data.covariates]
        return replace(data, covariates=np.column_stack([terms, *own]))

    mean = with_terms(marks[:, :-1] - marks[:, -1:])  # departures from the mean sum to zero
    screening = screen_covariates(mean, analysis.ties)
    if min(screening.aliased + screening.confounded, default=len(times)) < len(times) - 1:
        return {}
    method = by_period(analysis.test)

    def fit(rows: FollowUp) -> Fit:
        return analysis.fits(rows, [method])[method]

    each = {time: fit(with_terms(np.delete(marks, k, axis=1))) for k, time in enumerate(times)}
    return {**each, None: fit(mean)}
