"""What a program can see of Ascertain. make_fixtures.py records it, and the tests look again."""

import inspect
import json
import re
from itertools import count
from pathlib import Path

from typer.testing import CliRunner

from ascertain import analytic, studies
from ascertain.studies.cli import app

STORED = Path(__file__).parent / "stored"
LATEST = STORED / "c3dfdf1"

_FEW = "--reps 4 --jobs 1"
_LOOKS = "--set looks.months=[12,18] --set looks.futility=0.1"
# Each runs beside TRIAL.toml and the folders TRIAL-NAME that the earlier ones wrote.
COMMANDS = {
    "project": "project {trial}.toml",
    "validate": f"validate {{trial}}.toml {_FEW}",
    "generate": "generate {trial}.toml --month 18",
    "generate-whole": "generate {trial}.toml",
    "fit": "fit {trial}-generate/{outcome}.csv --at 12",
    "design-effect": f"design-effect {{trial}}.toml --month 18 --seen-v 1.05 {_FEW}",
    "interval": "interval {trial}.toml --draws 200 --jobs 1",
    "interim": "interim {trial}-generate --draws 200",
    "interim-closed": "interim {trial}-generate --closed --draws 200",
    "project-closed": "project {trial}-interim-closed/scenario.toml",
    "analyse": "analyse {trial}-generate-whole --draws 200",
    "size": f"size {{trial}}.toml --power 0.8 {_FEW}",
    "looks": f"looks {{trial}}.toml {_LOOKS} {_FEW}",
    "sweep": f"sweep {{trial}}.toml --vary trial.hazard_ratio=0.6,0.8 {_FEW}",
    "coverage": "coverage {trial}.toml --month 18 --reps 2 --draws 200 --jobs 1",
    "switch": f"switch {{trial}}.toml --month 18 --B 1.1 {_FEW}",
    "report": f"report {{trial}}.toml --draws 200 {_FEW}",
    "paper": "paper --reps 0",
    "validity-map": "validity-map --reps 0",
}


def stored(name):
    return json.loads((LATEST / f"{name}.json").read_text(encoding="utf-8"))


def run(name, trial, *more):
    """The command's JSON object. So few replicates may fail a validation, which is status 1."""
    outcome = "primary" if trial == "ordinary" else "protocol"
    words = COMMANDS[name].format(trial=trial, outcome=outcome).split()
    done = CliRunner().invoke(app, [*words, *more, "--json"], catch_exceptions=False)
    assert done.exit_code in (0, 1), done.output
    return json.loads(done.stdout)


def options(command):
    """What the command's help lists: its arguments by position, and its options by flag."""
    text = CliRunner().invoke(app, [command, "--help"]).stdout
    found, positions = {}, count()
    for heading, section in re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.MULTILINE):
        for entry in re.split(r"\n  (?=\S)", "\n" + section)[1:]:
            usage = re.split(r"  |\n", entry)[0]
            words = usage.replace(", ", " ").split()
            flags = [word for word in words if word.startswith("-")]
            for name in [str(next(positions))] if heading == "Arguments" else flags:
                found[name] = {
                    "required": "required]" in entry,
                    "takes_value": words != flags,
                    "choices": re.findall(r"\w+", words[-1]) if "|" in usage else [],
                }
    return found


def public():
    return {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (studies, analytic)
        for name in package.__all__
    }


def parameters(function):
    """Each parameter's position (None if it is keyword-only), and whether it must be given."""
    if isinstance(function, type) and issubclass(function, Exception):
        function = function.__init__
    return {
        "**" if p.kind is p.VAR_KEYWORD else "*" if p.kind is p.VAR_POSITIONAL else p.name: {
            "position": position if p.kind <= p.POSITIONAL_OR_KEYWORD else None,
            "required": p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL),
        }
        for position, p in enumerate(inspect.signature(function).parameters.values())
    }
