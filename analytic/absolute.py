"""What the planned effect comes to, in each arm's risk and in the ratio between the arms."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from .large_sample.population import Population
from .large_sample.values import expected_close, large_sample, outcome_curves
from .trial import Enrollment, Trial, View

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
    design, rates = trial.design, trial.without_bias().rates
    months = trial.closed_at(expected_close(trial)).design.planned_follow_up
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


def intention_to_treat_ratio(trial: Trial, view: View = "first_events") -> float:
    """Between the arms as randomised, for the main outcome and without bias."""
    return float(large_sample(trial.without_bias(), trial.design.main_outcome, view=view).H_eff)
