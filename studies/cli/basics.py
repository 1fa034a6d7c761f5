"""The commands `validate`, `project`, `new`, `generate` and `fit`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer, echo

from ... import studies
from .. import defaults
from . import options as o
from .shell import Parsed, plain_errors, split_pairs, study_command

app = Typer()


@study_command(app, "ascertain validate stride --set bias.B=1.2 --out validation")
def validate(
    scenario: o.Scenario,
    reps: o.Reps = defaults.REPS,
    analyses: o.Analyses = None,
    frailty_every: o.FrailtyEvery = defaults.FRAILTY_EVERY,
    engine: Annotated[
        Literal["numba", "lifelines"], Option(help="What fits the models. lifelines is far slower.")
    ] = "numba",
    **run: object,
) -> None:
    """Simulate a trial, and check the paper against it."""


@study_command(app, "ascertain project planning --set trial.duration=48")
def project(scenario: o.Scenario, out: o.Out = None) -> None:
    """Project events and power, with no simulation."""


@app.command(epilog="Example: ascertain new my-trial.toml")
def new(
    file: Annotated[Path, Argument(help="The file to write. It must not exist.")],
    start: Annotated[
        str | None,
        Option("--from", metavar="NAME", help="ordinary, or any other built-in scenario."),
    ] = None,
) -> None:
    """Write a commented scenario file to start from.

    For a trial with one outcome, use --from ordinary. By default the file describes a trial with
    ascertainment bias.
    """
    with plain_errors():
        studies.new(file, start=start)
    echo(f"Wrote {file}. Edit it, then run: ascertain validate {file}")
    if start is None:
        echo("It has ascertainment bias. For a trial without, start with --from ordinary.")


@study_command(app, "ascertain generate stride --replicate 7 --out trial-7")
def generate(
    scenario: o.Scenario,
    out: o.RequiredOut,
    replicate: Annotated[
        int, Option(metavar="K", help="Which of validate's replicates, counting from 0.")
    ] = 0,
    month: Annotated[
        float | None, Option(metavar="M", help="Take a snapshot at this month, not at the close.")
    ] = None,
    seed: o.Seed = defaults.SEED,
) -> None:
    """Write one simulated trial, for `fit` and `interim`."""


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _filters(assignments: list[str] | None) -> dict[str, list[str]]:
    """A column that is named twice keeps the values of both."""
    filters: dict[str, list[str]] = {}
    for assignment in assignments or []:
        for name, values in split_pairs("--where", [assignment], "PARAMCD=OS").items():
            filters.setdefault(name, []).append(values)
    return filters


@study_command(app, "ascertain fit trial-7/protocol.csv --ties breslow")
def fit(
    data: Annotated[
        Path,
        Argument(
            metavar="file",
            help="A row a person or interval: time, status, arm, and perhaps cluster and stratum.",
        ),
    ],
    ties: Annotated[Literal["efron", "breslow"], Option(help="For tied event times.")] = "efron",
    analyses: o.Analyses = None,
    covariates: Annotated[
        str, Option(metavar="A,B", help="Columns to adjust for."), Parsed(_names)
    ] = "",
    columns: Annotated[
        list[str] | None,
        Option(
            "--column",
            metavar="ROLE=NAME",
            help="A column's name, as in time=days. The other roles are status, arm, cluster, "
            "stratum, id, start and count.",
        ),
        Parsed(lambda given: split_pairs("--column", given, "time=days")),
    ] = None,
    control: Annotated[str | None, Option(metavar="CODE", help="The control arm's code.")] = None,
    status_codes: Annotated[
        list[str] | None,
        Option(
            "--status",
            metavar="KIND=CODES",
            help="Codes for censored, event or death, as in event=2.",
        ),
        Parsed(lambda given: split_pairs("--status", given, "event=2")),
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=A,B", help="Keep only the rows with these values. Repeats."),
        Parsed(_filters),
    ] = None,
    nested: Annotated[
        bool, Option("--nested", help="Cluster labels start again in each stratum.")
    ] = False,
    complete_cases: Annotated[
        bool, Option("--complete-cases", help="Leave a row out of fits that need what it lacks.")
    ] = False,
    labels: Annotated[
        list[str] | None,
        Option("--label", metavar="WORD", help="A word, such as NA, that is not a missing value."),
        Parsed(lambda given: given or []),
    ] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="point or comma.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None,
    times: Annotated[
        list[float] | None,
        Option("--at", metavar="TIME", help="Give the cumulative incidence at this time. Repeats."),
    ] = None,
    seed: o.Seed = defaults.SEED,
    out: o.Out = None,
) -> None:
    """Fit log-rank, Cox, frailty and Fine-Gray models."""
