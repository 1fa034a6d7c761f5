"""The open report knows the pooled rows, the plan and a rounded B, and nothing else."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.snapshot.blinding import BlindSnapshot, RoundedBias, blind_fit
from ascertain.studies import InputError, interim, interval, load_scenario
from ascertain.studies.inputs.scenario.from_snapshot import estimated_scenario
from ascertain.studies.output.json_text import to_json
from tests.analytic.snapshot.examples import blinded, snapshot
from tests.benchmarks.open_intervals import TRIALS, intervals_covered, snapshots_of
from tests.snapshots import planned, write_snapshot

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WARDS = {
    "trial": {"duration": 12, "enrollment": 8, "hazard_ratio": 0.7, "recurrent": False},
    "participants": {"control": 300, "intervention": 400},
    "clusters": {"control": 7, "intervention": 9, "size_cv": 0.8, "frailty_variance": 0.05},
    "rate_per_year": {"event": 2, "death": 0.2},
}
STRATA = {"strata.north.clusters": 8, "strata.south.clusters": 8, "strata.south.hazard_ratio": 1.5}
RECOVERY = {
    "trial": {"duration": 1.5, "enrollment": 1, "hazard_ratio": 1.2, "recurrent": False},
    "participants": {"control": 400, "intervention": 400},
    "rate_per_year": {"event": 40},
}


def one_snapshot(settings, changes, month, seed=0):
    return next(snapshots_of(load_scenario(settings, changes), month, 1, seed))


def open_files(snapshot_folder, out):
    interim(snapshot_folder, draws=39, out=out)
    return {str(f.relative_to(out)): f.read_bytes() for f in out.rglob("*") if f.is_file()}


def edit_participants(folder, change):
    table = pd.read_csv(folder / "participants.csv", dtype=str)
    change(table).to_csv(folder / "participants.csv", index=False)


def reallocated(table, rng):
    """Any number of the clusters, or of the people, may go to either arm."""
    unit = pd.factorize(table.get("cluster", table["id"]))[0]
    treated = rng.permutation(unit.max() + 1) <= rng.integers(unit.max())
    return table.assign(arm=np.where(treated[unit], "intervention", "control"))


def test_every_open_file_is_the_same_under_another_allocation_or_none(tmp_path):
    data = tmp_path / "data"
    write_snapshot(data, one_snapshot(WARDS, STRATA, 7))
    real = open_files(data, tmp_path / "real")
    assert {"run.json", "report.html", "blinded-scenario.toml", "figures/progress.png"} < {*real}
    edit_participants(data, lambda table: reallocated(table, np.random.default_rng(0)))
    assert open_files(data, tmp_path / "reallocated") == real
    edit_participants(data, lambda table: table.drop(columns="arm"))
    assert open_files(data, tmp_path / "dropped") == real
    with pytest.raises(InputError, match="arm"):
        interim(data, closed=True)


@pytest.mark.parametrize("design", [{}, STRATA, {"clusters": None}], ids=str)
@settings(max_examples=3)
@given(recurrent=st.booleans(), seed=st.integers(0, 1000))
def test_no_ordinary_open_report_depends_on_the_allocation(
    design, recurrent, seed, tmp_path_factory
):
    def contents():  # the folder's files are made from these
        result = interim(data, draws=39)
        return to_json(result), [chart.data.to_csv() for chart in result.charts.values()]

    data = tmp_path_factory.mktemp("data")
    write_snapshot(data, one_snapshot(WARDS, design | {"trial.recurrent": recurrent}, 7, seed))
    real = contents()
    edit_participants(data, lambda table: reallocated(table, np.random.default_rng(seed)))
    assert contents() == real
    edit_participants(data, lambda table: table.drop(columns="arm"))
    (data / "allocation.csv").write_text("sealed until the close")
    assert contents() == real


def test_with_bias_the_same_pooled_rows_and_rounded_b_give_the_same_files(tmp_path):
    tables = snapshot()
    cluster, arm, bias = tables.people.cluster, tables.people.arm, blinded(tables).bias

    def swapped(control, treated):
        return tables.with_arms(arm ^ np.isin(cluster, [control, treated]).astype(np.int8))

    others = (swapped(control, control + 43) for control in range(43))
    twin = next(other for other in others if blinded(other).bias == bias)
    write_snapshot(tmp_path / "data", tables)
    real = open_files(tmp_path / "data", tmp_path / "real")
    write_snapshot(tmp_path / "data", twin)
    assert open_files(tmp_path / "data", tmp_path / "twin") == real


@pytest.mark.parametrize(
    ("settings", "changes", "month"),
    [
        (
            WARDS,
            {"trial.hazard_ratio": 0.5, "clusters.control": 30, "clusters.intervention": 40},
            9,
        ),
        (RECOVERY, {"trial.hazard_ratio": 2, "participants.control": 200}, 0.8),
        ("stride", {"trial.hazard_ratio": 0.5, "participants.frailty_variance": 1}, 25),
        ("stride", {"trial.hazard_ratio": 0.5, "bias.B": 2, "clusters.frailty_variance": 0.1}, 25),
    ],
    ids=["clusters", "fast recovery", "frail people", "strong bias"],
)
def test_if_the_hypothesis_is_true_the_blind_estimates_centre_on_the_truth(
    settings, changes, month
):
    def inputs(scenario):
        found = scenario.estimates
        variances = [found.frailty_variance, scenario.design.person_variance]
        of_bias = [found.P, found.rho] if scenario.design.bias else []
        return [found.hazard, found.death, *of_bias, sum(variances)]

    truth, count = load_scenario(settings, changes), 40
    known = RoundedBias(truth.estimates.B if truth.design.bias else 1, 0)
    fits = (blind_fit(BlindSnapshot(t.pooled(), known)) for t in snapshots_of(truth, month, count))
    found = np.array([inputs(estimated_scenario(fit)) for fit in fits])
    error = found.mean(axis=0) - inputs(truth)
    assert np.all(np.abs(error) <= 4 * found.std(axis=0, ddof=1) / np.sqrt(count) + 1e-12)


@pytest.mark.parametrize("trial", TRIALS)
def test_the_open_intervals_cover(trial):
    """tests/benchmarks/open_intervals.py does the same with more trials."""
    count = 30
    covered = pd.DataFrame(intervals_covered(*TRIALS[trial], count)).mean()
    assert covered.min() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / count)


@pytest.mark.parametrize("closed", [False, True])
def test_interval_keeps_the_spread_that_interim_measured(closed, tmp_path):
    uneven = {"bias.B": 2.2, "bias.cluster_icc": 0.6, "clusters.frailty_variance": 0.2}
    write_snapshot(tmp_path, snapshot(uneven))
    result = interim(tmp_path, closed=closed, draws=199)
    (tmp_path / "s.toml").write_text(result.details["scenario" if closed else "blinded_scenario"])

    def width(table, quantity):
        row = table[(table["quantity"] == quantity) & (table["definition"] == "protocol")].iloc[-1]
        return np.log(row["high"] / row["low"])

    kept, counted = (
        interval(load_scenario(tmp_path / "s.toml", changes), draws=1000).table
        for changes in ({}, {"evidence.B": None, "evidence.event": None})
    )
    # The 2.5% point of 1,000 normal draws errs by 0.085 SD, and so the width by 3%.
    assert width(kept, "B") == approx(width(result.table, "B"), rel=4 * 0.031)
    for quantity in ("B", "events_control"):
        assert width(kept, quantity) > (1 + 4 * 0.044) * width(counted, quantity)


def test_a_short_trial_of_a_good_event_is_reported_in_weeks_and_days(tmp_path):
    good = {"trial.event": "good"}
    tables = one_snapshot(RECOVERY, good, 0.6)
    write_snapshot(tmp_path, planned(tables, target_events=600))
    result = interim(tmp_path, draws=99)
    text = " ".join([result.title, *result.findings])
    assert "power to find benefit" in text
    assert "people a week" in text
    assert "month" not in text
    assert "harm" not in text

    close = one_snapshot(RECOVERY, good, 1.5)  # the same trial, by its seed
    person, first = np.unique(close.events.person, return_index=True)
    happened = np.sort(close.people.entry[person] + close.events.time[first])
    row = result.tables["events"].rows.iloc[0]
    low, high = (date.fromisoformat(row[end]) for end in ("date_low", "date_high"))
    assert (high - low).days < 10
    error = (row["month_high"] - row["month_low"]) / (2 * 1.645)
    assert row["month"] == approx(happened[599], abs=4 * error)

    (tmp_path / "s.toml").write_text(result.details["blinded_scenario"])
    saved = load_scenario(tmp_path / "s.toml")
    assert (saved.design.hypothesis.event, saved.design.recurrent) == ("good", False)
    assert 12 * saved.estimates.hazard == approx(40, rel=4 / np.sqrt(row["confirmed"]))
