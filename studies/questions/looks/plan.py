"""The monitoring plan: when the looks fall, and each definition's boundaries."""

from dataclasses import dataclass, replace
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from ....analytic.large_sample.values import expected_close, large_sample
from ....analytic.spending import (
    LEAST_GAIN,
    alpha_spent,
    boundaries,
    futility_boundaries,
    rises_enough,
)
from ....analytic.trial import Definition, Floats, Trial
from ...errors import InputError
from ...inputs.scenario import Scenario
from ...inputs.scenario.looks import Looks
from ...output.numbers import percent

_USUAL_SHARES = (0.5, 0.75)


class Outlook(NamedTuple):
    """One definition's large-sample values at each look. `information` ignores clusters."""

    month: Floats
    events: Floats
    information: Floats
    design_effect: Floats
    expected_z: Floats

    @property
    def effective_information(self) -> Floats:
        """One over the variance of the log hazard ratio."""
        return self.information / self.design_effect


@dataclass(frozen=True, slots=True)
class Boundaries:
    """Fixed before the trial. `basis` is the information that the fractions are shares of."""

    outlook: Outlook
    basis: Literal["effective", "unclustered"]
    fractions: Floats
    spent: Floats
    critical: Floats
    futile: Floats

    def ignoring_futility(self) -> "Boundaries":
        return replace(self, futile=np.full_like(self.futile, inf))


def planned_looks(scenario: Scenario) -> tuple[Looks, tuple[str, ...]]:
    """The scenario's looks, or the usual ones with a notice that says so."""
    looks = scenario.settings.looks or Looks()
    if looks.months or looks.events:
        return looks, ()
    months = [round(share * expected_close(scenario.to_trial()), 2) for share in _USUAL_SHARES]
    notice = (
        "The scenario does not say when to look, so the looks are half and three quarters of the "
        f"way through. Choose others with, say, --set 'looks.months=[{months[0]:g}]'."
    )
    return looks.model_copy(update={"months": months}), (notice,)


def outlook_of(trial: Trial, looks: Looks, definition: Definition) -> Outlook:
    """A look that is not expected before the close falls at the close."""
    close = expected_close(trial)
    months = looks.months or [
        expected_close(replace(trial, design=replace(trial.design, close_at_events=events)))
        for events in looks.events or []
    ]
    values = []
    for month in np.minimum([*months, close], close):
        limit = large_sample(trial.closed_at(month), definition)
        events = limit.events_control + limit.events_intervention
        values.append((month, events, limit.information, limit.design_effect, limit.expected_z))
    return Outlook(*np.array(values).T)


def plan_boundaries(trial: Trial, looks: Looks, definition: Definition) -> Boundaries:
    """The fractions are those with no effect and no bias, where the type I error must hold."""
    outlook, alpha = outlook_of(trial, looks, definition), trial.design.alpha
    null = outlook_of(trial.without_effect().without_bias(), looks, definition)
    _check_spacing(outlook, looks, definition, "the trial")
    _check_spacing(null, looks, definition, "a trial with no effect or bias")
    effective = rises_enough(null.effective_information)
    information = null.effective_information if effective else null.information
    fractions = information / information[-1]
    critical = boundaries(looks.spending, fractions, alpha)
    return Boundaries(
        outlook,
        "effective" if effective else "unclustered",
        fractions,
        alpha_spent(looks.spending, fractions, alpha),
        critical,
        futility_boundaries(fractions, critical, looks.futility)
        if looks.futility
        else np.full_like(critical, inf),
    )


def _check_spacing(outlook: Outlook, looks: Looks, definition: Definition, which: str) -> None:
    key, planned = ("months", looks.months) if looks.months else ("events", looks.events)
    if not outlook.events[-1] > 0:
        raise InputError(
            f"The {definition} definition counts no events in this scenario, so it cannot be "
            "monitored. Check bias.P and each type's `confirmed`."
        )
    if outlook.month[-2] >= outlook.month[-1]:
        raise InputError(
            f"looks.{key} is {planned}, but {which} is expected to close first, at month "
            f"{outlook.month[-1]:.1f} with {outlook.events[-1]:,.0f} {definition} events. "
            "Look sooner."
        )
    if not rises_enough(outlook.information):
        raise InputError(
            f"looks.{key} is {planned}, but each look, and the close, must add at least "
            f"{percent(LEAST_GAIN)} to the information. Space the looks further apart."
        )
