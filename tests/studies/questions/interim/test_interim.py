import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from typer.testing import CliRunner

from ascertain.analytic.snapshot.tables import Adjudication
from ascertain.studies import (
    InputError,
    generate,
    interim,
    interval,
    load_scenario,
    project,
    validate,
)
from ascertain.studies.cli import app
from ascertain.studies.inputs.snapshot.looks import LooksMap
from ascertain.studies.output.json_text import to_json
from ascertain.studies.questions.interim.closed_report import closed_report
from ascertain.studies.questions.interim.reports import open_report
from tests.analytic.snapshot.examples import (
    blinded,
    from_histories,
    snapshot,
    stride_counts,
    with_events,
    with_people,
)
from tests.snapshots import planned, write_snapshot

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("snapshot")
    write_snapshot(path, snapshot({"clusters.frailty_variance": 0.03}))
    return path


@pytest.fixture(scope="module")
def closed(folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("closed")
    return interim(folder, closed=True, draws=200, out=out), out


def both_reports(tables):
    return [
        report(given, LooksMap(), 39, np.random.default_rng(0))
        for report, given in ((open_report, blinded(tables)), (closed_report, tables))
    ]


def test_tables_with_strides_counts_give_the_papers_b_and_p(tmp_path):
    write_snapshot(tmp_path, stride_counts())
    (tmp_path / "trial.toml").rename(tmp_path / "elsewhere.toml")
    arguments = [str(tmp_path), "--map", str(tmp_path / "elsewhere.toml"), "--json", "--draws=99"]
    printed = json.loads(CliRunner().invoke(app, ["interim", *arguments]).stdout)
    found = {row["quantity"]: row["estimate"] for row in printed["rows"]}
    closed = interim(tmp_path, map_file=tmp_path / "elsewhere.toml", closed=True, draws=39).table
    assert closed["estimate"][:3].round(3).tolist() == [1.141, 1.061, 0.433]
    # Pooled, 469 first outcomes are of category 2 and 510 of category 1. The hypothesis gives the
    # intervention arm a share s of the true events.
    s = 0.8 * 2802 / (2649 + 0.8 * 2802)
    odds = 469 / 510 / (1 - s + s * 1.14)
    assert (found["B"], found["P"]) == approx((1.14, odds / (1 + odds)))
    assert printed["banner"] is None


def test_a_seed_repeats_the_intervals_and_another_moves_only_them(folder):
    first, again, other = (interim(folder, draws=99, seed=seed).table for seed in (1, 1, 2))
    assert first.equals(again)
    assert first["estimate"].equals(other["estimate"])
    assert not first["low"].equals(other["low"])


def test_the_closed_report_and_its_scenario_file_say_that_they_unblind(closed):
    result, out = closed
    assert "unblinds" in result.banner
    assert "unblinds" in (out / "scenario.toml").read_text(encoding="utf-8").splitlines()[0]
    assert project(out / "scenario.toml").banner == result.banner
    assert result.banner in (out / "report.html").read_text(encoding="utf-8")


def test_the_scenario_file_gives_the_closed_reports_projections(closed):
    result, out = closed
    projected = project(out / "scenario.toml").table.replace({"power_robust": "power"})
    projected = projected.set_index(["definition", "quantity"])
    for row in result.table.query("quantity != 'power_test'").itertuples():
        expected = projected.loc[(row.definition, row.quantity), row.model or "paper"]
        assert row.estimate == approx(expected, rel=1e-4)


def test_a_trial_generated_from_the_scenario_file_says_so_in_its_map(closed, tmp_path):
    generate(closed[1] / "scenario.toml", out=tmp_path)
    assert (tmp_path / "trial.toml").read_text().startswith("# CLOSED")


def test_the_scenario_file_works_in_other_commands(closed):
    scenario = load_scenario(closed[1] / "scenario.toml")
    assert validate(scenario, reps=100, analyses=["cox_robust"], jobs=1).details["passed"]
    drawn = interval(scenario, draws=200).table
    drawn = drawn[drawn["quantity"] == "B"].iloc[0]
    assert drawn["low"] < scenario.estimates.B < drawn["high"]


def test_an_open_report_stays_out_of_a_closed_folder_and_learns_nothing_from_it(folder, closed):
    with pytest.raises(InputError) as error:
        interim(folder, draws=200, out=closed[1])
    assert "different run: settings.closed is true there and false here. Nothing" in str(
        error.value
    )


def test_an_open_folder_holds_only_the_open_tables_and_refuses_a_closed_report(folder, tmp_path):
    interim(folder, draws=39, out=tmp_path)
    kept = {path.name for path in tmp_path.iterdir() if path.suffix in (".csv", ".toml")}
    tables = {"table", "definitions", "preference", "courses", "events", "flow", "baseline"}
    assert kept == {f"{name}.csv" for name in tables} | {"blinded-scenario.toml"}
    with pytest.raises(InputError, match="Choose another --out"):
        interim(folder, closed=True, draws=39, out=tmp_path)
    assert not (tmp_path / "scenario.toml").exists()


def test_a_pending_adjudication_is_not_a_refuted_one():
    tables = snapshot()
    verdicts = tables.events.adjudication
    waiting = np.where(verdicts == Adjudication.REFUTED, Adjudication.PENDING, verdicts)
    result = both_reports(with_events(tables, adjudication=waiting))[1]
    inputs = result.tables["inputs"].rows.set_index("quantity")["estimate"]
    assert inputs.filter(like="confirmed").tolist() == [1, 1, 1]
    assert f"adjudication ({np.sum(waiting != verdicts)})" in " ".join(result.notices)


def _unadjudicated(tables):
    return with_events(tables, adjudication=np.maximum(tables.events.adjudication, 2))


def _four_clusters(tables):
    return with_people(tables, cluster=2 * tables.people.arm + tables.people.cluster % 2)


def _small_target(tables):
    return planned(tables, target_control=10)


@pytest.mark.parametrize(
    ("change", "notice"),
    [
        (lambda tables: with_people(tables, ending=tables.people.ending * 0), "No competing death"),
        (lambda tables: replace(tables, month=45.0), "after the planned close"),
        (lambda t: replace(t, design=replace(t.design, hazard_ratio=1)), "is the null"),
        (_unadjudicated, "No event has been adjudicated"),
        (_four_clusters, "only 2 clusters"),
        (_small_target, "passed its target"),
    ],
)
def test_an_odd_snapshot_has_a_defined_result_and_a_notice(change, notice):
    for result in both_reports(change(snapshot())):
        rows = result.table[result.table["quantity"] != "P"]
        assert np.isfinite(rows[["estimate", "low", "high"]]).all(axis=None)
        assert notice in " ".join(result.notices)


_HISTORIES = st.lists(st.lists(st.sampled_from(["1", "2a", "2b", "2c"]), max_size=12), max_size=6)


@settings(max_examples=6)
@given(_HISTORIES, _HISTORIES, st.integers(2, 9))
def test_any_tiny_snapshot_gives_both_reports(control, intervention, clusters):
    least = [["1"], ["2b"], ["2c"]]
    tables = from_histories(least + control, intervention + least, (9, 9), clusters)
    for result in both_reports(tables):
        power = result.table[result.table["quantity"] == "power"]
        assert ((power["low"] >= 0) & (power["low"] <= power["high"]) & (power["high"] <= 1)).all()
        json.loads(to_json(result))
