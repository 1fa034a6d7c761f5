"""Record the release in stored/. Run it only with the release (commit 93a3fae) installed:

    PATH/TO/RELEASE/bin/python -m tests.release.make_fixtures

A failing test in this folder is a broken promise, and never a reason to record again.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path

from ascertain import studies
from tests.release import observe
from tests.release.observe import STORED

SMALL = {
    "name": "A small trial",
    "participants.control": 150,
    "participants.intervention": 150,
    "clusters.control": 21,
    "clusters.intervention": 21,
}
FOLDERS = ("validate", "fit", "interim-closed", "sweep", "report")


def write(name, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (STORED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def keep(folder, target):
    """All but the drawings, which are large, and which nothing opens again."""
    ignored = shutil.ignore_patterns("figures", "report.html", ".lock")
    shutil.copytree(folder, target, ignore=ignored)


def record():
    Path("trial.toml").write_text(studies.load_scenario("stride", SMALL).to_toml())
    shutil.copy("trial.toml", STORED)
    studies.new(STORED / "template.toml")
    studies.generate("trial.toml", month=24, out="snapshot")
    keep("snapshot", STORED / "snapshot")

    answers = {}
    for name, command in observe.COMMANDS.items():
        saved = name in FOLDERS and "--out" not in command
        answers[name] = observe.run(f"{command} --out {name}" if saved else command)
        if name in FOLDERS:
            keep(name if saved else command.split()[-1], STORED / "results" / name)
    write("keys", {name: sorted(set(observe.keys(answer))) for name, answer in answers.items()})
    write("row_names", {name: observe.row_names(answer) for name, answer in answers.items()})
    commands = ["new", *dict.fromkeys(line.split()[0] for line in observe.COMMANDS.values())]
    write("options", {command: observe.options(command) for command in commands})
    write("signatures", {name: observe.parameters(f) for name, f in observe.public().items()})
    write("replicates", {name: observe.replicates(name).to_dict("list") for name in observe.SEEDED})


if __name__ == "__main__":
    shutil.rmtree(STORED, ignore_errors=True)
    STORED.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        record()
