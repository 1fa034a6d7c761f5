"""What only the closed report knows: the effect so far, its boundary and the conditional power."""

from dataclasses import replace
from functools import partial
from math import isnan, nan

import numpy as np

from ....analytic.snapshot.sequential import CourseOfLooks, conditional_power, information_share
from ....analytic.snapshot.tables import SnapshotTables
from ....simulator.fits.follow_up import FollowUp
from ...answers.rules.analysis import Effect, TrialAnalysis, first_events
from ...answers.rules.looks_taken import course_at
from ...answers.rules.ways import Ways, ways_of
from ...inputs.snapshot.looks import OutcomeLooks
from .reading import Reading

FUTILE = 0.2


def effect_so_far(
    tables: SnapshotTables, analysis: TrialAnalysis, reading: Reading, name: str, leading: bool
) -> Ways:
    """Only the `leading` outcome can be futile. Every way is held to the usual way's boundary."""
    pace, hypothesis, looks = reading.pace, tables.design.hypothesis, reading.looks
    target, forecast = reading.progress.targets[name], pace.forecasts(pace.design)[name]
    planned = pace.forecasts(pace.design, analysis.test.view)[name]
    planned = planned.for_test(pace.planned.test.formula)
    hoped = float(hypothesis.distance(planned.H_eff)) if pace.planned.trial.has_effect else nan
    # What each event adds to the deciding test's design effect.
    excess = float(np.nan_to_num((planned.design_effect - 1) / forecast.events))

    def look(data: FollowUp, course: CourseOfLooks | None = None) -> Effect:
        """Against the boundaries of `course`, or else those that these events give."""
        effect = analysis.effect(data)
        events, se = sum(effect.events), effect.estimate.se
        if effect.estimate.status or effect.tested.status or not 0 < se < np.inf:
            return replace(effect, conclusion="failed")
        expected, z = max(target.accrual.expected_by(pace.close), events), effect.z
        course = course or course_at(
            tables, looks, name, events, se**-2, final=pace.finished, events_at_close=expected
        )
        shares = _information_shares(course, target.plan, excess, expected)
        ahead = se**-2 * shares / shares[0]
        effect = replace(effect.at(course), final_information=float(ahead[-1]))
        if course.is_final or effect.conclusion != "none":
            return effect
        powers = tuple(
            nan if isnan(distance) else conditional_power(hypothesis, course, z, ahead, distance)
            for distance in (hoped, z * se)
        )
        futile = leading and all(power < FUTILE for power in powers)
        return replace(effect, powers=powers, conclusion="futility" if futile else "none")

    outcome = tables.outcomes[name]
    usual = look(first_events(tables, outcome))
    ways = ways_of(tables, outcome, usual, partial(look, course=usual.course))
    return replace(ways, at_interim=not (usual.is_final or pace.finished))


def _information_shares(
    course: CourseOfLooks, plan: OutcomeLooks | None, excess: float, expected: float
) -> np.ndarray:
    """Of this look and each later one. In clusters, later events add less than earlier ones."""
    fractions = course.fractions[course.now :]
    if plan and plan.unit == "information":
        return fractions
    return information_share(fractions, 1 + max(excess, 0) * (plan.final if plan else expected))
