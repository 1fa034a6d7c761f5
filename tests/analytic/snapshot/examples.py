"""Snapshots to estimate from, built in memory."""

from dataclasses import replace

import numpy as np

from ascertain.analytic.snapshot.blinding import BlindSnapshot, rounded_bias
from ascertain.analytic.snapshot.tables import (
    Adjudication,
    SnapshotEvents,
    SnapshotPeople,
    SnapshotTables,
)
from ascertain.simulator.generator import generate_trial
from ascertain.studies.answers.rules.snapshot_checks import checked_fit
from ascertain.studies.inputs.scenario import load_scenario
from ascertain.studies.inputs.snapshot.simulated import snapshot_of
from tests.snapshots import plan_of

PLAN = {
    "duration": 40,
    "enrollment": 20,
    "target_control": 2649,
    "target_intervention": 2802,
    "hazard_ratio": 0.8,
    "scale": "conditional",
}
UNCLUSTERED = {"clusters": None}


def snapshots(overrides=None, count=1, month=25, seed=0):
    scenario = load_scenario("stride", overrides)
    trial, rng = scenario.to_trial(), np.random.default_rng(seed)
    for _ in range(count):
        yield snapshot_of(scenario, generate_trial(trial, rng).cut(month))


def snapshot(overrides=None, **settings):
    return next(snapshots(overrides, **settings))


def blinded(tables):
    if tables.design.bias is None:
        return BlindSnapshot(tables.pooled())
    return BlindSnapshot(tables.pooled(), rounded_bias(checked_fit(tables)))


def keep_events(tables, kept):
    events = tables.events
    columns = events.person, events.time, events.type, events.adjudication
    return replace(tables, events=SnapshotEvents(*(column[kept] for column in columns)))


def with_people(tables, **columns):
    return replace(tables, people=replace(tables.people, **columns))


def with_events(tables, **columns):
    return replace(tables, events=replace(tables.events, **columns))


def from_histories(control, intervention, sizes=(2649, 2802), clusters_an_arm=43):
    """Each arm's histories are lists of types, with an event a month. The rest have none."""
    names, person, time, kind = ("1", "2a", "2b", "2c"), [], [], []
    for start, histories in ((0, control), (sizes[0], intervention)):
        for offset, history in enumerate(histories):
            person += [start + offset] * len(history)
            time += range(1, len(history) + 1)
            kind += map(names.index, history)
    arm, kind = np.repeat(np.int8([0, 1]), sizes), np.int32(kind)
    cluster = (np.arange(arm.size) % clusters_an_arm + clusters_an_arm * arm).astype(np.int32)
    result = np.where(kind == 3, Adjudication.NOT_ADJUDICATED, Adjudication.CONFIRMED)
    return SnapshotTables(
        plan_of(dict(zip(names, (1, 1, 2, 3), strict=True)), **PLAN),
        25.0,
        SnapshotPeople(
            cluster, np.zeros(arm.size), np.full(arm.size, 15.0), np.zeros_like(arm), arm=arm
        ),
        SnapshotEvents(np.int32(person), np.array(time, float), kind, result.astype(np.int8)),
    )


def stride_counts():
    """The paper's counts. It gives no first events for the intervention arm; these are made up."""
    control = [["1"]] * 215 + [["2a"]] * 55 + [["2b", "1"]] * 21 + [["2b", "2a"]] * 8
    control += [["2b", "2b"]] * 47 + [["2b"]] * 130 + [["2c"]] * 613
    return from_histories(control, [["1"]] * 190 + [["2a"]] * 50 + [["2b"]] * 263 + [["2c"]] * 526)
