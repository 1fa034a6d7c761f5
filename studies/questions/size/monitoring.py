"""Planned looks in trials of other sizes."""

from dataclasses import replace

from ....analytic.large_sample.values import large_sample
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
