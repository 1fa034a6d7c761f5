"""A simulated trial at some month, in the form of a real trial's own tables."""

from dataclasses import replace

import numpy as np

from ....analytic.snapshot.tables import (
    Adjudication,
    Ending,
    SnapshotEvents,
    SnapshotPeople,
    SnapshotTables,
)
from ....analytic.trial import Bias
from ....simulator.generator import History
from ....simulator.generator.history import DIED, FOLLOWED, WITHDREW
from ..scenario import Scenario
from .map_file import DesignSection, design_keys

_ENDINGS = {FOLLOWED: Ending.FOLLOWED, WITHDREW: Ending.WITHDRAWAL, DIED: Ending.DEATH}


def snapshot_of(scenario: Scenario, history: History) -> SnapshotTables:
    """Every event that can be adjudicated already has been. The plan is what a map can say."""
    design, people, events = history.design, history.people, history.events
    result = np.where(events.confirmed, Adjudication.CONFIRMED, Adjudication.REFUTED)
    result[design.category[events.reported_type] == 3] = Adjudication.NOT_ADJUDICATED
    ending = np.array([_ENDINGS[code] for code in sorted(_ENDINGS)], np.int8)[people.ending]
    clusters = design.clusters
    return SnapshotTables(
        design=replace(
            DesignSection(**design_keys(scenario)).resolved(),
            close_at_events=design.close_at_events,
            schedule=design.schedule,
            contrasts=design.contrasts,
            multiplicity=design.multiplicity,
            type_names=design.type_names,
            category=design.category,
            outcomes=design.outcomes,
            bias=design.bias and Bias(),
            analysis=design.analysis,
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
        name=scenario.name,
        stratum_names=clusters.stratum_names,
        covariate_names=clusters.covariate_names,
    )
