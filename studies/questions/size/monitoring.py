"""Planned looks in trials of other sizes, and the power that they leave."""

from dataclasses import replace

import numpy as np

from ....analytic.large_sample.values import large_sample
from ....analytic.trial import Rejections
from ...answers.rules.boundaries import Boundaries, Timeline
from ...answers.rules.stopping import large_sample_stopping
from ...inputs.scenario import Scenario
from ...inputs.scenario.looks import Looks


def events_at_close(scenario: Scenario) -> float:
    return float(large_sample(scenario.to_trial(), scenario.design.main_outcome).events)


def looks_scaled(looks: Looks, *, months: float = 1.0, events: float = 1.0) -> Looks:
    """For a trial with so many times the duration and the events."""
    if looks.events:
        return looks.model_copy(
            update={"events": [max(round(n * events), 1) for n in looks.events]}
        )
    if months == 1:
        return looks
    return looks.model_copy(update={"months": [round(m * months, 3) for m in looks.months or []]})


def with_looks(scenario: Scenario, looks: Looks | None) -> Scenario:
    return replace(scenario, settings=scenario.settings.model_copy(update={"looks": looks}))


def chances_over_looks(timeline: Timeline, plan: Boundaries) -> Rejections:
    """Where later looks add no information, they are taken to add no chance to the best one's."""
    found = large_sample_stopping(timeline, plan).rates
    if not np.isnan(found.power.value):
        return Rejections(np.asarray(found.benefit.value), np.asarray(found.harm.value))
    mean, hypothesis = timeline.normal_mean(plan.critical), plan.hypothesis
    each = hypothesis.chances(mean, spread=timeline.spread * hypothesis.critical() / plan.critical)
    return Rejections(*(np.max(chances) for chances in each))
