from dataclasses import replace

import numpy as np
import pytest

from ascertain.analytic.snapshot.tables import (
    SnapshotEvents,
    SnapshotPeople,
    SnapshotTables,
)
from ascertain.analytic.trial import PROTOCOL, REVISED, Outcome
from ascertain.studies import InputError
from ascertain.studies.answers.rules.analysis import analysis_of, first_events
from tests.analytic.snapshot.examples import PLAN
from tests.snapshots import plan_of, planned

# Person 0: a refuted fracture, a pending one, then a confirmed visit. Person 1 dies after a minor
# fall. Person 2: a reported visit that proves to be a fracture. Person 3 withdraws.
TABLES = SnapshotTables(
    plan_of({"fracture": 1, "visit": 2, "minor": 3}, **PLAN),
    12.0,
    SnapshotPeople(
        None,
        np.zeros(4),
        np.array([9.0, 8, 7, 6]),
        np.int8([0, 1, 1, 2]),
        arm=np.int8([0, 0, 1, 1]),
    ),
    SnapshotEvents(
        np.int32([0, 0, 0, 1, 2]),
        np.array([1.0, 2, 3, 4, 5]),
        np.int32([0, 0, 1, 2, 1]),
        np.int8([0, 2, 1, 3, 1]),
        np.int32([0, 0, 1, 2, 0]),
    ),
)


@pytest.mark.parametrize(
    ("outcome", "with_pending", "time", "status", "pending"),
    [
        (PROTOCOL, False, [3, 8, 5, 6], [1, 2, 1, 0], 1),
        (PROTOCOL, True, [2, 8, 5, 6], [1, 2, 1, 0], 1),
        (REVISED, False, [9, 8, 5, 6], [0, 2, 1, 0], 1),
        (Outcome("any", (1, 2, 3)), False, [3, 4, 5, 6], [1, 1, 1, 0], 1),
        (Outcome("told", (1,), adjudicated=False), False, [1, 8, 7, 6], [1, 2, 2, 0], 0),
    ],
)
def test_first_events_worked_by_hand(outcome, with_pending, time, status, pending):
    data = first_events(TABLES, outcome, with_pending=with_pending)
    assert (data.time.tolist(), data.status.tolist()) == (time, status)
    most, least = (TABLES.counted_events(outcome, with_pending=p).sum() for p in (True, False))
    assert most - least == pending


@pytest.mark.parametrize(
    ("clusters", "a_stratum", "margin", "test"),
    [
        (None, None, None, "logrank"),
        (None, None, 1.3, "cox"),
        (20, None, None, "cox_corrected"),
        (60, 2, 1.3, "cox_corrected"),
    ],
)
def test_the_tables_pick_the_test_as_a_scenario_would(clusters, a_stratum, margin, test):
    code = np.arange(120, dtype=np.int32) % (clusters or 120)
    people = SnapshotPeople(
        clusters and code,
        *np.ones((3, 120)),
        a_stratum and code // a_stratum,
        arm=np.int8(code % 2),
    )
    tables = planned(replace(TABLES, people=people), margin=margin)
    assert analysis_of(tables).test.name == test


def named(method, tables=TABLES):
    return analysis_of(replace(tables, design=replace(tables.design, analysis=method)))


def test_the_map_may_name_any_test_that_suits_the_data():
    assert named("cox_robust").test.name == "cox_robust"
    for name, cause in (
        ("Cox robust", "Did you mean cox_robust"),
        ("cox_adjusted", "analysis.covariates"),
    ):
        with pytest.raises(InputError, match=cause):
            named(name)
    with pytest.raises(InputError, match="the margin is a ratio of hazards or rates"):
        named("fine_gray", planned(TABLES, margin=1.3))
