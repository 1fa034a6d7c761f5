"""A simulated trial at some month, in the form of a real trial's own tables."""

import numpy as np

from ...analytic.snapshot.tables import (
    Adjudication,
    Ending,
    PlannedTrial,
    SnapshotEvents,
    SnapshotPeople,
    SnapshotTables,
)
from ...simulator.generator import History
from ...simulator.generator.history import DIED, FOLLOWED, WITHDREW
from ..errors import InputError
from ..inputs.scenario import Scenario

_ENDINGS = {FOLLOWED: Ending.FOLLOWED, WITHDREW: Ending.WITHDRAWAL, DIED: Ending.DEATH}


def check_month(scenario: Scenario, month: float) -> None:
    if not 0 < month <= scenario.design.duration:
        raise InputError(
            f"--month is {month:g}, but must be above 0 and at most trial.duration, "
            f"{scenario.design.duration:g}. It counts from the start of enrollment."
        )


def snapshot_of(scenario: Scenario, history: History) -> SnapshotTables:
    """Every event that can be adjudicated already has been."""
    settings, design = scenario.settings, scenario.design
    people, events = history.people, history.events
    result = np.where(events.confirmed, Adjudication.CONFIRMED, Adjudication.REFUTED)
    result[design.category[events.reported_type] == 3] = Adjudication.NOT_ADJUDICATED
    ending = np.array([_ENDINGS[code] for code in sorted(_ENDINGS)], np.int8)[people.ending]
    clusters = design.clusters
    return SnapshotTables(
        design=PlannedTrial(
            duration=design.duration,
            enrollment=design.enrollment.period,
            hazard_ratio=settings.trial.hazard_ratio,
            alpha=design.hypothesis.alpha,
            sides=design.hypothesis.sides,
            margin=design.hypothesis.margin,
            target_events=design.close_at_events,
            follow_up=design.follow_up,
            event=design.hypothesis.event,
            recurrent=design.recurrent,
            target_control=settings.participants.control,
            target_intervention=settings.participants.intervention,
        ),
        month=history.month,
        people=SnapshotPeople(
            people.cluster if clusters.clustered else None,
            people.entry,
            people.follow_up,
            ending,
            clusters.stratum[people.cluster] if clusters.stratum_names else None,
            None if clusters.covariates is None else clusters.covariates[people.cluster],
            arm=people.arm,
        ),
        events=SnapshotEvents(
            events.person, events.time, events.reported_type, result.astype(np.int8)
        ),
        type_names=design.type_names,
        type_categories=tuple(design.category.tolist()),
        name=scenario.name,
        outcomes=design.outcomes,
        analysis=design.analysis,
        stratum_names=clusters.stratum_names,
        covariate_names=clusters.covariate_names,
    )
