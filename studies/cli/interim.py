"""The commands that start from a snapshot: `interim` and `coverage`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Argument, Option, Typer

from ... import studies
from .. import defaults
from . import options as o
from .shell import study_command

if TYPE_CHECKING:
    from ..inputs.scenario import Scenario
    from ..output.result import Result
    from ..running import RunOptions

app = Typer()


@study_command(app, "ascertain interim snapshot --out open-report")
def interim(
    folder: Annotated[
        Path,
        Argument(metavar="DIR", help="The trial's tables. `generate --month M` writes an example."),
    ],
    map_file: Annotated[
        Path | None,
        Option("--map", metavar="FILE", help="The design and names. [default: DIR/trial.toml]"),
    ] = None,
    closed: Annotated[
        bool, Option("--closed", help="Unblind: show counts by arm, and write the scenario file.")
    ] = False,
    draws: Annotated[int, Option(metavar="N", help="Bootstrap resamples.")] = defaults.RESAMPLES,
    seed: o.Seed = defaults.SEED,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Save the report here. A closed one needs its own folder."),
    ] = None,
) -> "Result":
    """Estimate a running trial's bias, without unblinding."""
    return studies.interim(
        folder, map_file=map_file, closed=closed, draws=draws, seed=seed, out=out
    )


@study_command(app, "ascertain coverage stride --month 25 --reps 500")
def coverage(
    scenario: "Scenario",
    month: Annotated[float, Option(metavar="M", help="The month of the snapshot.")],
    reps: Annotated[int, Option(metavar="N", help="Snapshots to simulate.")] = defaults.SNAPSHOTS,
    draws: Annotated[
        int,
        Option(metavar="N", help="Draws behind each snapshot's intervals."),
    ] = defaults.RESAMPLES_A_SNAPSHOT,
    **run: "Unpack[RunOptions]",
) -> "Result":
    """Count how often the intervals hold the truth."""
    return studies.coverage(scenario, month=month, reps=reps, draws=draws, **run)
