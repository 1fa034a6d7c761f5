"""Record the latest release in its folder of stored/. Run it only with that release installed:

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
from tests.release.observe import LATEST

BUILT_IN = ("ordinary", "planning", "stride", "stride-stratified")
SMALL = {
    "name": "A small trial",
    "participants.control": 150,
    "participants.intervention": 150,
    "clusters.control": 21,
    "clusters.intervention": 21,
}
EVIDENCE = {"evidence.hazard_ratio": [0.6, 0.95]}
# One folder of each kind, in the order of making. `paper` and `validity-map` write megabytes, in
# the form that `sweep` does.
FOLDERS = {
    "ordinary": "validate generate fit design-effect interval interim interim-closed "
    "project-closed analyse size looks sweep",
    "biased": "generate interim interim-closed coverage switch report",
}


def write(name, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (LATEST / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def keep(folder, target):
    """All but the drawings and batches, which no later version opens."""
    ignored = shutil.ignore_patterns("figures", "report.html", "batches", ".lock")
    shutil.copytree(folder, target, ignore=ignored)


def record():
    studies.new(LATEST / "new.toml")
    for name in BUILT_IN:
        studies.new(LATEST / f"new-{name}.toml", start=name)
    for name, start in (("ordinary", "ordinary"), ("biased", "stride")):
        Path(f"{name}.toml").write_text(studies.load_scenario(start, SMALL | EVIDENCE).to_toml())
        shutil.copy(f"{name}.toml", LATEST)
    observe.run("generate-whole", "ordinary", "--out", "ordinary-generate-whole")
    for trial, names in FOLDERS.items():
        for name in names.split():
            observe.run(name, trial, "--out", folder := f"{trial}-{name}")
            keep(folder, LATEST / "results" / folder)
    commands = dict.fromkeys(line.split()[0] for line in observe.COMMANDS.values())
    write("options", {name: observe.options(name) for name in ("new", "serve", *commands)})
    write("signatures", {name: observe.parameters(f) for name, f in observe.public().items()})


if __name__ == "__main__":
    shutil.rmtree(LATEST, ignore_errors=True)
    LATEST.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        record()
