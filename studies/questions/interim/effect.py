"""What only the closed report knows: the effect so far, its boundary and the conditional power."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan, nan

import numpy as np

from ....analytic.forecast import Forecast
from ....analytic.snapshot.sequential import (
    Course,
    conditional_power,
    information_share,
)
from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.trial import normal_deviate
from ....simulator.fits.catalogue import Method
from ....simulator.fits.follow_up import EVENT, Status
from ....simulator.fits.methods import fit_methods
from ...answers.fitted import Ratio, ratio_of
from ...answers.looks_taken import course_at
from ...answers.trial_outcomes import estimator_for, first_events
from ...inputs.data.snapshot_looks import LooksMap, OutcomeLooks
from .pace import Pace
from .targets import Target

_NO_RATIO = Ratio(nan, nan, nan)


@dataclass(frozen=True, slots=True)
class EffectSoFar:
    """One outcome at this look. `z` is the normal deviate of the deciding test's p.

    `information` is one over the variance of the log ratio. `course` is None if a fit failed.
    """

    events: tuple[int, int]
    status: Status
    plan: OutcomeLooks | None
    ratio: Ratio = _NO_RATIO
    z: float = nan
    p: float = nan
    information: float = nan
    final_information: float = nan
    course: Course | None = None
    power_hypothesised: float = nan
    power_trend: float = nan

    @property
    def critical(self) -> float:
        return float(self.course.critical[self.course.now]) if self.course else nan

    @property
    def fraction(self) -> float:
        return float(self.course.fractions[self.course.now]) if self.course else nan


def effects_so_far(
    tables: SnapshotTables,
    test: Method,
    looks: LooksMap,
    pace: Pace,
    targets: dict[str, Target],
    rng: np.random.Generator,
) -> Iterator[tuple[str, EffectSoFar]]:
    hypothesis = tables.design.hypothesis
    estimator = estimator_for(test, tables.people.cluster is not None)
    hoped = pace.forecasts(pace.design, test.view)
    for name, forecast in pace.forecasts(pace.design).items():
        data, plan = first_events(tables, tables.outcomes[name]), targets[name].plan
        control, intervention = np.bincount(data.arm[data.status == EVENT], minlength=2).tolist()
        fits = fit_methods(data, [estimator, test], rng=rng, margin=hypothesis.margin)
        estimate, tested = fits[estimator.name], fits[test.name]
        status = estimate.status or tested.status
        if status is not Status.OK or not 0 < estimate.se < np.inf:
            yield name, EffectSoFar((control, intervention), status or Status.NO_INFORMATION, plan)
            continue
        sign = hypothesis.distance(np.exp(estimate.coef)) if test.estimates else tested.z
        z, information = float(normal_deviate(tested.p, sign)), estimate.se**-2
        expected = max(targets[name].accrual.expected_by(pace.close), control + intervention)
        course = course_at(
            tables,
            looks,
            name,
            events=control + intervention,
            information=information,
            final=pace.finished,
            events_at_close=expected,
        )
        shares = _information_shares(course, plan, forecast, expected)
        ahead = information * shares / shares[0]
        planned = hypothesis.distance(hoped[name].H_eff) if pace.planned.trial.has_effect else nan
        effects = float(planned), z * estimate.se
        powers = [
            nan
            if course.is_final or isnan(effect) or abs(z) >= course.critical[course.now]
            else conditional_power(hypothesis, course, z, ahead, effect)
            for effect in effects
        ]
        ratio = ratio_of(estimate, hypothesis)
        seen = ratio, z, tested.p, information, float(ahead[-1]), course
        yield name, EffectSoFar((control, intervention), status, plan, *seen, *powers)


def _information_shares(
    course: Course, plan: OutcomeLooks | None, forecast: Forecast, expected: float
) -> np.ndarray:
    """Of this look and each later one. In clusters, later events add less than earlier ones."""
    fractions = course.fractions[course.now :]
    if plan and plan.unit == "information":
        return fractions
    excess = max(float(np.nan_to_num((forecast.design_effect - 1) / forecast.events)), 0)
    return information_share(fractions, 1 + excess * (plan.final if plan else expected))
