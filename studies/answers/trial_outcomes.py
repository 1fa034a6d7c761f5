"""A real trial's tables, as the fits read them.

An outcome that needs adjudication goes by each event's adjudicated type, and counts an event only
once it is confirmed. So a pending event is left out, and its owner stays at risk.
"""

import numpy as np
from numpy.typing import NDArray

from ...analytic.snapshot.tables import Adjudication, Ending, PooledTables, SnapshotTables
from ...analytic.trial import Outcome
from ...simulator.fits.catalogue import COX, MANCL_DEROUEN, METHODS, Method
from ...simulator.fits.follow_up import CENSORED, DEATH, EVENT, EveryEvent, FollowUp
from ..errors import InputError, suggest
from .rules.deciding_test import deciding_test_of_data

PENDING_RULE = "An event that awaits adjudication is not counted until it is confirmed."


def counted_events(
    tables: PooledTables, outcome: Outcome, *, with_pending: bool = False
) -> NDArray[np.bool_]:
    """Which events the outcome counts. `with_pending` takes every pending one as confirmed."""
    events, counted_types = tables.events, np.isin(tables.type_categories, outcome.categories)
    if not outcome.adjudicated:
        return counted_types[events.type]
    left_out = [Adjudication.REFUTED] + [Adjudication.PENDING] * (not with_pending)
    return counted_types[events.final_type] & ~np.isin(events.adjudication, left_out)


def first_events(
    tables: SnapshotTables, outcome: Outcome, *, with_pending: bool = False
) -> FollowUp:
    """Months from entry to each person's first event of the outcome, or to death or censoring.

    The later events come too, for the methods of rates.
    """
    people, events = tables.people, tables.events
    is_counted = counted_events(tables, outcome, with_pending=with_pending)
    counted = np.flatnonzero(is_counted)
    first = counted[np.diff(events.person[counted], prepend=-1) > 0]
    time = people.follow_up.copy()
    status = np.where(people.ending == Ending.DEATH, DEATH, CENSORED).astype(np.int8)
    time[events.person[first]], status[events.person[first]] = events.time[first], EVENT
    cluster = np.arange(time.size, dtype=np.int32) if people.cluster is None else people.cluster
    count = int(cluster.max()) + 1
    every = EveryEvent(
        outcome.name,
        people.follow_up,
        events.person,
        events.time,
        events.final_type if outcome.adjudicated else events.type,
        confirmed=is_counted,
        category=np.array(tables.type_categories, np.int8),
        counted=np.isin(tables.type_categories, outcome.categories),
    )
    traits = people.stratum, people.covariates
    return FollowUp(time, status, people.arm, cluster, count, *traits, events=every)


def estimator_for(test: Method, clustered: bool) -> Method:
    """The method that gives the ratio and its interval."""
    return test if test.estimates else MANCL_DEROUEN if clustered else COX


def deciding_test_of_trial(tables: SnapshotTables) -> Method | None:
    """The map file's own, or else the one that suits the trial. None if an arm has one cluster."""
    hypothesis, clustered = tables.design.hypothesis, tables.people.cluster is not None
    data = first_events(tables, tables.outcomes[tables.main_outcome])
    usual = deciding_test_of_data(data, clustered, hypothesis)
    if tables.analysis is None or usual is None:
        return usual
    place = f"The map file's analysis.method is {tables.analysis!r}"
    if tables.analysis not in METHODS:
        raise InputError(f"{place}, which is not known. {suggest(tables.analysis, METHODS)}")
    method = METHODS[tables.analysis]
    for unmet, cause in (
        (hypothesis.margin and not method.estimates, "gives no ratio to set against design.margin"),
        (not method.can_decide, "rests on an assumption that no data can check"),
        (method.frailty and not clustered, "needs a cluster column"),
        ("stratum" in method.needs and data.stratum is None, "needs analysis.stratum"),
        (method.adjusted and data.covariates is None, "needs analysis.covariates"),
    ):
        if unmet:
            raise InputError(f"{place}, which {cause}. Leave it out to use {usual.name}.")
    return method
