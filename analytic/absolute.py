"""What the planned effect comes to, in each arm's risk and in the ratio between the arms."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.integrate import trapezoid

from .large_sample.population import Population
from .large_sample.values import expected_close, large_sample, outcome_curves
from .trial import Design, Enrollment, Trial, View

_NO_DIFFERENCE = 1e-9


class PlannedRisks(NamedTuple):
    """Of a first event within `months` of entry, among all who are randomised to the arm."""

    months: float
    control: float
    intervention: float

    @property
    def difference(self) -> float:
        return self.intervention - self.control

    @property
    def number_needed(self) -> float:
        """To be given the intervention, for one more or one fewer to have the event."""
        return 1 / abs(self.difference) if abs(self.difference) > _NO_DIFFERENCE else inf


def planned_risks(trial: Trial, outcome: str) -> PlannedRisks:
    """By the end of the planned follow-up. Death competes, and there is no bias or loss."""
    design, rates = trial.design.in_parallel, trial.without_bias().rates
    months = _follow_up(trial.closed_at(expected_close(trial)).design)
    cohort = replace(
        design,
        clusters=replace(design.clusters, opens=np.zeros(design.clusters.count)),
        enrollment=Enrollment(0),
        departures=replace(design.departures, clusters_lost=0.0),
    )
    followed = Trial(cohort, replace(rates, withdrawal=np.zeros(2))).closed_at(months)
    population = Population(followed, 1.0)
    events = population.by_arm(outcome_curves(population, outcome).density)
    risks = events @ population.time_weights / population.people.sum(axis=(1, 2))
    return PlannedRisks(months, *np.clip(risks, 0, 1).tolist())


def _follow_up(design: Design) -> float:
    """A trial that closes on its events may do so before everyone has entered."""
    close, clusters = design.duration, design.clusters
    if close >= design.enrollment.period or design.longest_follow_up < close:
        return design.planned_follow_up
    shares = (design.enrollment.share_entered(m, clusters.opens) for m in np.linspace(0, close, 51))
    people = np.array([share @ clusters.sizes for share in shares])
    return close * float(trapezoid(people, dx=1 / 50) / people[-1]) if people[-1] else close


def intention_to_treat_ratio(trial: Trial, view: View = "first_events") -> float:
    """Between the arms as randomised, for the main outcome and without bias."""
    return float(large_sample(trial.without_bias(), trial.design.main_outcome, view=view).H_eff)
