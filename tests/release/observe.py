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

# Each runs in a folder that holds the stored trial.toml and snapshot/.
COMMANDS = {
    "validate": "validate trial.toml --reps 4 --jobs 1",
    "project": "project stride",
    "generate": "generate trial.toml --month 24 --out generated",
    "fit": "fit snapshot/protocol.csv --at 12",
    "design-effect": "design-effect trial.toml --month 24 --seen-v 1.05 --reps 4 --jobs 1",
    "interval": "interval stride --draws 200 --jobs 1",
    "interim": "interim snapshot --draws 200",
    "interim-closed": "interim snapshot --closed --draws 200",
    "coverage": "coverage trial.toml --month 24 --reps 2 --draws 200 --jobs 1",
    "size": "size planning --reps 4 --jobs 1",
    "looks": "looks planning --set looks.months=[20,30] --set looks.futility=0.1 --reps 4 --jobs 1",
    "switch": "switch planning --month 24 --B 1.1 --reps 4 --jobs 1",
    "sweep": "sweep planning --vary bias.B=1,1.2 --reps 4 --jobs 1",
    "paper": "paper --reps 0",
    "validity-map": "validity-map --reps 0",
    "report": "report trial.toml --reps 4 --draws 200 --jobs 1 --out board",
}
# The columns by which a program picks a row.
ROW_KEYS = ("definition", "quantity", "model", "method", "analysis", "rule", "input", "arm")

_PLAIN = "logrank,cox,cox_robust,cox_mancl_derouen,cox_kauermann_carroll,cox_fay_graubard"
_CLUSTERED = f"{_PLAIN},permutation,frailty_lognormal,frailty_gamma,fine_gray,fine_gray_robust"
_ADJUSTED = (
    "logrank_stratified,cox_stratified,cox_stratified_robust,cox_adjusted,cox_adjusted_robust,"
    "frailty_lognormal_stratified,frailty_gamma_stratified,frailty_lognormal_adjusted,"
    "frailty_gamma_adjusted,permutation"
)
_CLUSTERS_DIFFER = {
    "clusters.frailty": "gamma",
    "clusters.frailty_variance": 0.1,
    "clusters.opening": 10,
    "baseline.weibull_shape": 1.3,
    "types.2c.hazard_ratio": 1,
    "bias.B_control": 1.1,
    "bias.cluster_icc": 0.3,
    "randomisation.method": "simple",
}
_PEOPLE_DIFFER = {
    "participants.frailty_variance": 0.5,
    "participants.type_variance": 0.3,
    "death.frailty_power": 1,
    "death.hazard_ratio": 1.5,
    "withdrawal.frailty_power": 0.5,
    "withdrawal.hazard_ratio": 2,
}
_TIME_MATTERS = {
    "enrollment.months": [0, 4, 10],
    "enrollment.rates": [1, 0, 3],
    "baseline.months": [0, 6],
    "baseline.rates": [2, 1],
    "effect.months": [0, 9],
    "effect.strength": [0, 1],
    "bias.months": [0, 6],
    "bias.strength": [0.5, 1],
    "strata.a": {"clusters": 40, "B": 1.6, "hazard_ratio": 2},
    "strata.b": {"clusters": 46},
    "trial.close_at_events": 600,
}
_LOOKS = {"looks.months": [20, 30], "looks.futility": 0.1}

# The study, the scenario, its overrides and the study's keywords.
SEEDED = {
    "stride": ("validate", "stride", {}, {}),
    "planning": ("validate", "planning", {}, {}),
    "stride-stratified": ("validate", "stride-stratified", {}, {}),
    "stride-methods": ("validate", "stride", {}, {"analyses": _CLUSTERED}),
    "planning-methods": ("validate", "planning", {}, {"analyses": "cox,fine_gray"}),
    "stride-stratified-methods": ("validate", "stride-stratified", {}, {"analyses": _ADJUSTED}),
    "clusters-differ": ("validate", "stride", _CLUSTERS_DIFFER, {"analyses": _PLAIN}),
    "people-differ": ("validate", "planning", _PEOPLE_DIFFER, {"analyses": "logrank,cox"}),
    "time-matters": ("validate", "stride", _TIME_MATTERS, {"analyses": _PLAIN}),
    "masking": ("validate", "planning", {"bias.B": 0.85}, {}),
    "stored-scenario": ("validate", STORED / "trial.toml", {}, {"analyses": _PLAIN}),
    "looks": ("looks", "stride", _LOOKS, {"analyses": "cox_robust"}),
    "looks-at-events": (
        "looks",
        "planning",
        {"looks.events": [300, 600]},
        {"analyses": "cox_robust"},
    ),
    "switch": ("switch", "stride", {}, {"month": 24, "B": [1.1], "analyses": "cox_robust"}),
}


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))


def run(command):
    """The command's JSON object. So few replicates may fail a validation, which is status 1."""
    done = CliRunner().invoke(app, [*command.split(), "--json"], catch_exceptions=False)
    assert done.exit_code in (0, 1), done.output
    return json.loads(done.stdout)


def keys(value, place=""):
    """The path to every key, and to every row that has a name."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{place}.{key}"
            if key not in ("shown", "columns"):  # one is wording, and the other repeats the rows
                yield from keys(item, f"{place}.{key}")
    elif isinstance(value, list):
        for item in value:
            if isinstance(item, dict):
                yield from keys(item, f"{place}[{item.get('study', '')}]")


def row_names(value, place=""):
    """For each table, the values of ROW_KEYS in each row. Sentences are left out."""
    found = {}
    for key, table in value.items():
        if key == "parts":
            for part in table:
                found |= row_names(part, f"{part['study']}.")
        elif isinstance(table, list) and table and isinstance(table[0], dict):
            names = [{k: row[k] for k in ROW_KEYS if _is_name(row.get(k))} for row in table]
            found[place + key] = sorted({" ".join(map("=".join, n.items())) for n in names if n})
    return found


def _is_name(value):
    return isinstance(value, str) and re.fullmatch(r"[\w.]+", value)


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


def replicates(name):
    study, source, overrides, keywords = SEEDED[name]
    scenario = studies.load_scenario(source, overrides)
    result = getattr(studies, study)(scenario, reps=3, seed=11, jobs=1, **keywords)
    # switch keeps no replicates, so their means stand in.
    return result.tables["snapshots"].rows if study == "switch" else result.replicates
