"""The commands `design-effect`, `interval`, `interim`, `analyse` and `coverage`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from .. import defaults
from . import options as o
from .shell import study_command

app = Typer()
_Tables = Annotated[
    Path,
    Argument(metavar="DIR", help="The trial's tables. `generate --month M` writes an example."),
]
_MapFile = Annotated[
    Path | None,
    Option("--map", metavar="FILE", help="The design and names. [default: DIR/trial.toml]"),
]


@study_command(app, "ascertain design-effect stride --month 24 --seen-v 1.05")
def design_effect(
    scenario: o.Scenario,
    month: Annotated[
        float | None, Option(metavar="M", help="Also measure it at an interim look at this month.")
    ] = None,
    seen_v: Annotated[
        float | None,
        Option(metavar="V", help="Find the frailty variance behind this V, seen at --month."),
    ] = None,
    icc: Annotated[
        float | None,
        Option(metavar="R", help="Find the frailty variance behind this trial's ICC at --month."),
    ] = None,
    icc_kind: Annotated[
        Literal["event", "martingale"] | None,
        Option(help="Whether --icc is of the event indicator or of the martingale residual."),
    ] = None,
    reps: o.Reps = defaults.REPS,
    frailty_every: o.FrailtyEvery = defaults.FRAILTY_EVERY,
    **run: object,
) -> None:
    """Measure the design effect, or work back from V or an ICC.

    Without --month, a V or an ICC is taken as seen at the close. --reps 0 simulates nothing.
    For an ICC from a pilot, set clusters.icc and clusters.icc_months instead.
    """


@study_command(app, "ascertain interval stride --set 'evidence.hazard_ratio=[0.7,0.92]'")
def interval(
    scenario: o.Scenario,
    draws: Annotated[
        int | None, Option(metavar="N", help=f"Draws of the inputs. [default: {defaults.DRAWS}]")
    ] = None,
    nested: Annotated[
        bool, Option("--nested", help="Also simulate one trial a draw, to check the assurance.")
    ] = False,
    **run: object,
) -> None:
    """Give intervals that carry all the uncertainty."""


@study_command(app, "ascertain interim snapshot --out open-report")
def interim(
    folder: _Tables,
    map_file: _MapFile = None,
    closed: Annotated[
        bool, Option("--closed", help="Unblind: show counts by arm, and write the scenario file.")
    ] = False,
    draws: Annotated[int, Option(metavar="N", help="Bootstrap resamples.")] = defaults.RESAMPLES,
    seed: o.Seed = defaults.SEED,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Save the report here. A closed one needs its own folder."),
    ] = None,
) -> None:
    """Estimate a running trial's bias, without unblinding."""


@study_command(app, "ascertain analyse trial --out final-report")
def analyse(
    folder: _Tables,
    map_file: _MapFile = None,
    closed: Annotated[
        bool, Option("--closed", help="Unblind the trial although it is before the planned close.")
    ] = False,
    delta: Annotated[
        float,
        Option(metavar="D", help="Debias as if category 3's rate ratio were D times category 2's."),
    ] = 1.0,
    draws: Annotated[int, Option(metavar="N", help="Resamples for B.")] = defaults.RESAMPLES,
    seed: o.Seed = defaults.SEED,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save the report and the analysed rows here.")
    ] = None,
) -> None:
    """Compare the arms of a finished trial, from its own tables."""


@study_command(app, "ascertain coverage stride --month 25 --reps 500")
def coverage(
    scenario: o.Scenario,
    month: Annotated[float, Option(metavar="M", help="The month of the snapshot.")],
    reps: Annotated[int, Option(metavar="N", help="Snapshots to simulate.")] = defaults.SNAPSHOTS,
    draws: Annotated[
        int,
        Option(metavar="N", help="Draws behind each snapshot's intervals."),
    ] = defaults.RESAMPLES_A_SNAPSHOT,
    **run: object,
) -> None:
    """Count how often the intervals hold the truth."""
