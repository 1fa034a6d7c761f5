"""No command replaces a file that the user wrote or edited."""

import shutil

import pandas as pd
import pytest
from typer.main import get_command

from ascertain.studies.cli import app
from ascertain.studies.running import Run
from tests.studies.cli.test_shell import run

OPTIONS = {
    name: {option for parameter in command.params for option in parameter.opts}
    for name, command in get_command(app).commands.items()
}
# randomise never writes to a folder twice.
WRITERS = [name for name in OPTIONS if "--out" in OPTIONS[name] and name != "randomise"]
# Given to each command that takes them. A new command needs a line below only if it needs more.
QUICK = {"--reps": 4, "--draws": 39, "--jobs": 1, "--month": 25, "--cells": 0}
NEEDS = {
    "analyse": ["{snapshot}", "--closed"],
    "fit": ["{snapshot}/protocol.csv", "--analyses", "logrank"],
    "interim": ["{snapshot}", "--closed"],
    "looks": ["--set", "looks.months=[25]"],
    "paper": ["--reps", 0],
    "size": ["planning", "--reps", 0],
    "sweep": ["--vary", "bias.B=1,1.1"],
    "switch": ["--B", 1.1],
    "validity-map": ["--reps", 0],
}
SLOW = ("paper", "report", "validity-map")  # computed once, and then only saved again


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    folder = tmp_path_factory.mktemp("snapshot")
    assert run("generate", "--month", 25, "--out", folder).exit_code == 0
    return folder


@pytest.fixture(autouse=True)
def _without_slow_work(monkeypatch):
    monkeypatch.setattr("ascertain.studies.output.drawing.draw_chart", lambda chart: None)
    monkeypatch.setattr("ascertain.studies.output.drawing.image_bytes", lambda *_: b"image")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [pytest.param(c, marks=[pytest.mark.slow] * (c in ("paper", "validity-map"))) for c in WRITERS],
)
def test_a_repeat_keeps_every_edit(command, snapshot, tmp_path, monkeypatch):
    quick = [word for pair in QUICK.items() if pair[0] in OPTIONS[command] for word in pair]
    needs = [str(word).format(snapshot=snapshot) for word in NEEDS.get(command, [])]
    finish, saves = Run.finish, []
    monkeypatch.setattr(Run, "finish", lambda *a, **k: saves.append((a, k)) or finish(*a, **k))

    def repeat():
        if saves and command in SLOW:
            return " ".join(finish(*saves[-1][0], **saves[-1][1]).notices), contents(tmp_path)
        result = run(command, *quick, *needs, "--out", tmp_path)
        assert result.exit_code in (0, 1), result.stderr  # so few replicates may fail to validate
        return result.stderr, contents(tmp_path)

    _, written = repeat()
    assert repeat()[1].keys() == written.keys()
    edits = {
        path: content + b"\n# mine\n"
        for path, content in written.items()
        if path.suffix in (".toml", ".csv", ".html", ".svg")
    }
    for path, content in edits.items():
        path.write_bytes(content)
    notices, now = repeat()
    assert edits.items() <= now.items()
    assert len(now) == len(written) + len(edits)
    assert "report.html is in report.new.html" in notices
    assert command in SLOW or "Open report.new.html there" in notices


def test_a_scenario_with_the_name_of_the_map_is_left_alone(tmp_path):
    run("new", scenario := tmp_path / "trial.toml")
    before = contents(tmp_path)
    result = run("generate", scenario, "--out", tmp_path)
    assert (result.exit_code, contents(tmp_path)) == (2, before)
    assert "your own trial.toml" in result.stderr


@pytest.mark.parametrize("name", ["table.csv", "mine.csv"])
def test_an_input_in_the_output_folder_stays(name, snapshot, tmp_path):
    data = shutil.copy(snapshot / "protocol.csv", tmp_path / name)
    for _ in range(2):
        assert run("fit", data, "--analyses", "logrank", "--out", tmp_path).exit_code == 0
    assert data.read_bytes() == (snapshot / "protocol.csv").read_bytes()


@pytest.mark.parametrize("kind", [[], ["--closed"]])
def test_another_snapshot_of_the_same_month_is_refused(kind, snapshot, tmp_path):
    other, out = shutil.copytree(snapshot, tmp_path / "other"), tmp_path / "out"
    pd.read_csv(other / "events.csv")[:-20].to_csv(other / "events.csv", index=False)
    assert run("interim", snapshot, *kind, "--draws", 39, "--out", out).exit_code == 0
    before = contents(out)
    result = run("interim", other, *kind, "--draws", 39, "--out", out)
    assert (result.exit_code, contents(out)) == (2, before)
    assert "made from other data" in result.stderr
