"""The arguments and options that several commands share."""

from inspect import Parameter
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .. import defaults

Scenario = Annotated[
    str,
    Argument(metavar="SCENARIO", help="A scenario file, or stride, planning, stride-stratified."),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as in bias.B=1.2. Repeats."),
]
Reps = Annotated[int, Option(metavar="N", help="Trials to simulate.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Worker processes. [default: all cores]")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Save tables, figures and a report here, and resume.")
]
RequiredOut = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Analyses = Annotated[
    str | None,
    Option(metavar="A,B", help="Methods to fit, as in logrank,cox_robust. [default: by design]"),
]
FrailtyEvery = Annotated[
    int, Option(metavar="N", help="Fit frailty models to every Nth replicate; 1 fits them all.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]


def _parameter(name: str, annotation: object, default: object = None) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


SCENARIO = [_parameter("scenario", Scenario, "stride"), _parameter("assignments", Set)]
JSON = _parameter("json", Json, False)


def run_options(needs_out: bool) -> list[Parameter]:
    return [
        _parameter("seed", Seed, defaults.SEED),
        _parameter("jobs", Jobs),
        _parameter("out", RequiredOut, Parameter.empty) if needs_out else _parameter("out", Out),
        _parameter("scheduler", Scheduler),
    ]
