"""The monitoring plan: when the looks fall, and each outcome's boundaries."""

from dataclasses import dataclass, replace
from math import inf
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import nctdtr, ndtr, ndtri, stdtrit

from ....analytic.forecast import PowerFormula, View
from ....analytic.large_sample.values import expected_close, large_sample
from ....analytic.spending import (
    LEAST_GAIN,
    alpha_spent,
    boundaries,
    futility_boundaries,
    rises_enough,
)
from ....analytic.trial import MONTH, Design, Floats, Hypothesis, Time, Trial
from ...errors import InputError
from ...inputs.scenario import Scenario
from ...inputs.scenario.looks import Looks
from ...inputs.times import as_typed
from ...output.numbers import count_of, percent
from ...output.spans import calendar_unit, moment
from ...phrases import Phrase, TerminalOnly
from ..words.wording import capitalised, under

_USUAL_SHARES = (0.5, 0.75)
_FIGURES = ("events", "information", "design_effect", "expected_z", "sandwich_spread")


class Timeline(NamedTuple):
    """One outcome's large-sample values at each look. `information` ignores clusters.

    `spread` is the SD of the statistic, which is 1 unless the sandwich misjudges the variance.
    """

    month: Floats
    events: Floats
    information: Floats
    design_effect: Floats
    expected_z: Floats
    spread: Floats
    freedom: float = inf

    @property
    def effective_information(self) -> Floats:
        """One over the variance of the log hazard ratio."""
        return self.information / self.design_effect

    def normal_mean(self, critical: Floats) -> Floats:
        """The mean at which a normal statistic would cross each boundary as often as the t does."""
        if self.freedom == inf:
            return self.expected_z
        size, bound = np.abs(self.expected_z), stdtrit(self.freedom, ndtr(-critical))
        mean = ndtri(nctdtr(self.freedom, -size, bound / self.spread)) + critical / self.spread
        return np.asarray(np.sign(self.expected_z) * np.where(np.isfinite(mean), mean, size))


@dataclass(frozen=True, slots=True)
class Boundaries:
    """Fixed before the trial. `basis` is the information that the fractions are shares of.

    A trial is futile once z lies beyond `futile` against the planned direction: above it where
    a fall in the hazard is planned, and below minus it where a rise is.
    """

    timeline: Timeline
    basis: Literal["effective", "unclustered"]
    fractions: Floats
    spent: Floats
    critical: Floats
    futile: Floats
    hypothesis: Hypothesis
    view: View = "first_events"
    formula: PowerFormula | None = "robust"

    @property
    def one_sided(self) -> bool:
        return len(self.hypothesis.directions) == 1

    @property
    def nominal_p(self) -> Floats:
        """Two-sided."""
        return np.asarray(2 * ndtr(-self.critical))

    def ignoring_futility(self) -> "Boundaries":
        return replace(self, futile=np.full_like(self.futile, inf))


def planned_looks(scenario: Scenario) -> tuple[Looks, tuple[str, ...]]:
    """The scenario's looks, or the usual ones with a notice that says so."""
    looks = scenario.settings.looks or Looks()
    if looks.months or looks.events:
        return looks, ()
    close, unit = expected_close(scenario.to_trial()), calendar_unit(scenario.design.duration)
    times = [Time(round(share * close / unit.months, 2), unit) for share in _USUAL_SHARES]
    months = [time.count if unit == MONTH else time for time in times]
    example = f"{months[0]:g}" if unit == MONTH else f'"{times[0].text}"'
    notice = Phrase(
        "The scenario does not say when to look, so the looks are half and three quarters of the "
        "way through.",
        TerminalOnly(f" Choose others with, say, --set 'looks.months=[{example}]'."),
    )
    return looks.model_copy(update={"months": months}), (notice,)


def timeline_of(
    trial: Trial, looks: Looks, outcome: str, view: View, formula: PowerFormula | None
) -> Timeline:
    """A look that is not expected before the close falls at the close."""
    close = expected_close(trial)
    months = looks.months or [
        expected_close(replace(trial, design=replace(trial.design, close_at_events=events)))
        for events in looks.events or []
    ]
    values = []
    for month in np.minimum([*months, close], close):
        limit = large_sample(trial.closed_at(month), outcome, view=view).for_test(formula)
        values.append([month, *(getattr(limit, figure) for figure in _FIGURES)])
    return Timeline(*np.array(values).T)._replace(freedom=limit.freedom)


def plan_boundaries(
    trial: Trial,
    looks: Looks,
    outcome: str,
    view: View = "first_events",
    formula: PowerFormula | None = "robust",
    *,
    as_given: bool = False,
) -> Boundaries:
    """The fractions are those with no effect and no bias, where the type I error must hold.

    They are those of the trial `as_given` where it is to close at the events that it expects.
    """
    timeline, hypothesis = (
        timeline_of(trial, looks, outcome, view, formula),
        trial.design.hypothesis,
    )
    alpha, tails = 2 * hypothesis.tail, len(hypothesis.directions)
    clean = trial.under_null().without_bias()
    null = timeline if as_given else timeline_of(clean, looks, outcome, view, formula)
    for line, which in ((timeline, "the trial"), (null, "a trial under the null")):
        _check_spacing(trial.design, line, looks, outcome, which)
    effective = rises_enough(null.effective_information)
    information = null.effective_information if effective else null.information
    fractions = information / information[-1]
    critical = boundaries(looks.spending, fractions, alpha, one_sided=tails == 1)
    return Boundaries(
        timeline,
        "effective" if effective else "unclustered",
        fractions,
        alpha_spent(looks.spending, fractions, alpha) * tails / 2,
        critical,
        futility_boundaries(fractions, critical, looks.futility, one_sided=tails == 1)
        if looks.futility
        else np.full_like(critical, inf),
        hypothesis,
        view,
        formula,
    )


def _check_spacing(
    design: Design, timeline: Timeline, looks: Looks, outcome: str, which: str
) -> None:
    key, planned = ("months", looks.months) if looks.months else ("events", looks.events)
    if not timeline.events[-1] > 0:
        raise InputError(
            f"{capitalised(design.outcomes[outcome].phrase)} counts no events in this scenario, so "
            "it cannot be monitored. Check bias.P and each type's `confirmed`."
        )
    if timeline.month[-2] >= timeline.month[-1]:
        raise InputError(
            f"looks.{key} is {[*map(as_typed, planned or ())]}, but {which} is expected to close "
            f"first, at {moment(timeline.month[-1], design.duration)} with "
            f"{count_of(timeline.events[-1], 'event')}"
            f"{under(design, outcome)}. Look sooner."
        )
    if not rises_enough(timeline.information):
        raise InputError(
            f"looks.{key} is {planned}, but each look, and the close, must add at least "
            f"{percent(LEAST_GAIN)} to the information. Space the looks further apart."
        )
