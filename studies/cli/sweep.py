"""The commands `sweep`, `paper` and `validity-map`."""

from typing import Annotated

from typer import Option, Typer

from .. import defaults
from . import options as o
from .shell import Parsed, study_command, varied_keys

app = Typer()

_RepsEach = Annotated[int, Option(metavar="N", help="Trials a point; 0 uses formulas alone.")]


@study_command(app, "ascertain sweep planning --vary bias.B=1:1.25:0.05 --out by-B")
def sweep(
    scenario: o.Scenario,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=VALUES", help="KEY=START:STOP:STEP or KEY=A,B,C. Repeats."),
        Parsed(varied_keys),
    ],
    reps: Annotated[
        int | None,
        Option(
            metavar="N",
            help=f"Trials a cell; 0 uses formulas alone. [default: {defaults.SWEEP_REPS}]",
        ),
    ] = None,
    precision: Annotated[
        float | None,
        Option(metavar="MCSE", help="Run each cell until its power has this MCSE, up to --reps."),
    ] = None,
    analyses: Annotated[
        str | None, Option(metavar="A,B", help="Methods to fit. The first decides.")
    ] = None,
    frailty_every: o.FrailtyEvery = defaults.FRAILTY_EVERY,
    **run: object,
) -> None:
    """Vary scenario keys over a grid, and validate each cell."""


@study_command(app, "ascertain paper --out replication")
def paper(reps: _RepsEach = defaults.GRID_REPS, **run: object) -> None:
    """Recompute the paper's numbers, and redraw its figures."""


@study_command(app, "ascertain validity-map --out map")
def validity_map(
    cells: Annotated[
        int, Option(metavar="N", help="How many of the map's cells to simulate.")
    ] = defaults.MAP_CELLS,
    reps: _RepsEach = defaults.GRID_REPS,
    **run: object,
) -> None:
    """Map where the paper's formulas hold."""
