"""Scenario files, map files and result folders that a release wrote still open, whole."""

import json
import tomllib

import pandas as pd
import pytest

from ascertain.studies import interim, load_result, load_scenario
from tests.release.observe import STORED

FOLDERS = sorted(path.parent for path in STORED.rglob("result.json"))
SCENARIOS = sorted([*STORED.glob("*/*.toml"), *STORED.rglob("*scenario.toml")])
# Each snapshot, with the closed report that its release made from it.
SNAPSHOTS = {
    "93a3fae/snapshot": "93a3fae/results/interim-closed",
    "c3dfdf1/results/ordinary-generate": "c3dfdf1/results/ordinary-interim-closed",
    "c3dfdf1/results/biased-generate": "c3dfdf1/results/biased-interim-closed",
}


def short(path):
    return path.relative_to(STORED).as_posix()


def leaves(table, place=()):
    for key, value in table.items():
        yield from leaves(value, (*place, key)) if type(value) is dict else [((*place, key), value)]


@pytest.mark.parametrize("path", SCENARIOS, ids=short)
def test_a_scenario_keeps_every_value(path):
    written = dict(leaves(tomllib.loads(path.read_text(encoding="utf-8"))))
    read = dict(leaves(tomllib.loads(load_scenario(path).to_toml())))
    assert {key: read.get(key) for key in written} == written


@pytest.mark.parametrize(("snapshot", "report"), SNAPSHOTS.items(), ids=list(SNAPSHOTS))
def test_a_snapshot_and_its_map_file_give_the_same_counts_and_plan(snapshot, report):
    released = load_scenario(STORED / report / "scenario.toml").to_toml()
    now = interim(STORED / snapshot, closed=True, draws=200).details["scenario"]
    released, now = (dict(leaves(tomllib.loads(text))) for text in (released, now))
    plan = {"control", "intervention", "duration", "enrollment"}
    counts = {
        key: value
        for key, value in released.items()
        if key[0] == "types" or (key[0] in ("participants", "trial") and key[-1] in plan)
    }
    assert len(counts) >= len(plan)
    assert {key: now.get(key) for key in counts} == pytest.approx(counts)


@pytest.mark.parametrize("folder", FOLDERS, ids=short)
def test_a_result_folder_opens_whole(folder):
    saved = json.loads((folder / "result.json").read_bytes())
    assert_whole(load_result(folder), saved, folder)


def assert_whole(result, saved, folder):
    assert (result.study, result.title) == (saved["study"], saved["title"])
    assert result.banner == (saved["banner"] or "")
    assert list(result.findings) == saved["findings"]
    assert list(result.notices) == saved["notices"]
    assert result.provenance.scenario == saved["scenario_toml"]
    assert (result.provenance.seed, result.provenance.reps) == (saved["seed"], saved["reps"])
    assert result.details.get("passed") == saved.get("passed")
    assert (result.summary is None) == (saved["contents"].get("summary") is None)
    for key, layout in saved["contents"]["tables"].items():
        rows = result.tables[key].rows[list(layout["columns"])].astype(object)
        assert rows.where(rows.notna(), None).to_dict("records") == saved[key], key
    if saved["contents"]["replicates"] is not None:
        released = pd.read_parquet(folder / "replicates.parquet")
        pd.testing.assert_frame_equal(result.replicates[released.columns], released)
    for number, (part, inner) in enumerate(zip(result.parts, saved["parts"], strict=True), 1):
        assert_whole(part, inner, folder / "parts" / f"{number}-{inner['study']}")
