"""Scenario files, map files and result folders that the release wrote still open, whole."""

import json
import tomllib

import pandas as pd
import pytest

from ascertain.studies import interim, load_result, load_scenario
from tests.release.observe import STORED

FOLDERS = [STORED / "snapshot", *sorted((STORED / "results").iterdir())]
SCENARIOS = [*sorted(STORED.glob("*.toml")), *sorted(STORED.rglob("scenario.toml"))]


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


def test_a_snapshot_and_its_map_file_give_the_same_counts():
    released = load_scenario(STORED / "results/interim-closed/scenario.toml").to_toml()
    now = interim(STORED / "snapshot", closed=True, draws=200).details["scenario"]
    released, now = (dict(leaves(tomllib.loads(text))) for text in (released, now))
    counts = {key: value for key, value in released.items() if key[0] in ("participants", "types")}
    assert len(counts) > 10
    assert {key: now.get(key) for key in counts} == pytest.approx(counts)


@pytest.mark.parametrize("folder", FOLDERS, ids=short)
def test_a_result_folder_opens_whole(folder):
    saved = json.loads((folder / "result.json").read_bytes())
    assert_whole(load_result(folder), saved, folder)


def assert_whole(result, saved, folder):
    assert (result.study, result.title) == (saved["study"], saved["title"])
    assert list(result.findings) == saved["findings"]
    assert list(result.notices) == saved["notices"]
    assert result.provenance.scenario == saved["scenario_toml"]
    assert (result.provenance.seed, result.provenance.reps) == (saved["seed"], saved["reps"])
    assert result.details.get("passed") == saved.get("passed")
    for key, layout in saved["contents"]["tables"].items():
        rows = result.tables[key].rows[list(layout["columns"])].astype(object)
        assert rows.where(rows.notna(), None).to_dict("records") == saved[key], key
    if saved["contents"]["replicates"] is not None:
        released = pd.read_parquet(folder / "replicates.parquet")
        pd.testing.assert_frame_equal(result.replicates[released.columns], released)
    for number, (part, inner) in enumerate(zip(result.parts, saved["parts"], strict=True), 1):
        assert_whole(part, inner, folder / "parts" / f"{number}-{inner['study']}")
