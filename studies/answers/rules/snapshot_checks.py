"""What the snapshot's estimator needs, and what to say when it is lacking."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ....analytic.snapshot.blinding import BlindSnapshot, blind_fit
from ....analytic.snapshot.counts import Counts, count, membership
from ....analytic.snapshot.estimator import SnapshotFit, fit_snapshot
from ....analytic.snapshot.rates import crude_estimates
from ....analytic.snapshot.tables import PooledPeople, PooledTables, SnapshotEvents, SnapshotTables
from ...errors import InputError
from ...inputs.scenario.from_snapshot import planned_trial

Tables = TypeVar("Tables", bound=PooledTables)


def checked_fit(tables: SnapshotTables) -> SnapshotFit:
    """InputError if the snapshot is too thin to estimate from. No error says which arm is."""
    arm = tables.people.arm
    for code in (0, 1):
        _check_clusters(tables.people, arm == code, least=2)
    if tables.design.bias:
        _check_events(count(tables, arm, 2), tables.type_categories)
    else:
        tables = _main_outcome_only(tables)
        _check_outcomes(np.unique(tables.events.person).size)
        if np.unique(arm[tables.events.person]).size < 2:
            raise InputError(
                "All the outcomes are in one arm, which may itself be a strong effect, but leaves "
                "nothing to project from. Check the events table, and then compare the arms with "
                "ascertain analyse --closed."
            )
    return fit_snapshot(tables)


def checked_blind_fit(blind: BlindSnapshot) -> SnapshotFit:
    """A trial with bias has passed `checked_fit` already, when its B was measured."""
    tables = blind.tables
    if tables.design.bias is None:
        _check_clusters(tables.people, True, least=4)
        tables = _main_outcome_only(tables)
        _check_outcomes(np.unique(tables.events.person).size)
    blind = replace(blind, tables=tables)
    fit = blind_fit(blind)
    if not tables.design.marginal:
        return fit
    # The pooled events are split by the ratio given the frailties, which the first fit shows.
    return blind_fit(blind, float(planned_trial(fit).estimates.calibration.effect))


def _main_outcome_only(tables: Tables) -> Tables:
    """An ordinary trial has one type of event. Pending events stay, and refuted ones go."""
    name, outcome = next(iter(tables.outcomes.items()))
    events, kept = tables.events, tables.counted_events(outcome, with_pending=True)
    person, verdicts = events.person[kept], events.adjudication[kept]
    only = SnapshotEvents(person, events.time[kept], np.zeros_like(person), verdicts)
    types = np.ones(1, np.int8)
    design = replace(tables.design, type_names=("event",), category=types, outcomes={name: outcome})
    return replace(tables, events=only, design=design)


def _check_outcomes(people_with_one: int) -> None:
    if people_with_one < 2:
        raise InputError(
            "The snapshot has too few events: each arm needs an outcome. Check the events table, "
            "or take a later snapshot."
        )


def _check_clusters(people: PooledPeople, among: NDArray[np.bool_] | bool, least: int) -> None:
    if np.unique(people.unit[(people.follow_up > 0) & among]).size < least:
        raise InputError(
            "The snapshot needs at least two clusters with follow-up in each arm (two people, if "
            "it has no clusters), since the intervals come from how they differ. Check the arm, "
            "cluster and last-contact columns, or take a later snapshot."
        )


def _check_events(arms: Counts, categories: tuple[int, ...]) -> None:
    if absent := sorted({1, 2, 3} - set(categories)):
        raise InputError(
            f"The map file's [types] has no type of category {absent[0]}, but B and P need all "
            "three. Add one, or correct a type's category."
        )
    counted = np.where(np.array(categories) == 3, arms.reported, arms.first)
    # Both arms face the same test, and the message names no arm and no category.
    if not (np.all(counted @ membership(categories) > 0) and np.all(arms.at_risk > 0)):
        raise InputError(
            "The snapshot has too few events to estimate B and P. Each arm needs a first outcome "
            "of category 1, one of category 2, an event of category 3, and some time at risk. "
            "Check each type's category in the map file, or take a later snapshot."
        )
    found = crude_estimates(arms, categories, 1.0)
    if not (found.confirmed * arms.reported.sum(axis=0))[np.array(categories) == 1].any():
        raise InputError(
            "Every verdict on an event of category 1 is a refutation, so no power can be "
            "projected. Check confirmed and refuted under [codes] in the map file, or wait for "
            "more adjudications."
        )
