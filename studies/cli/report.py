"""The command `report`."""

from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Option, Typer

from ... import studies
from .. import defaults
from . import options as o
from .shell import study_command

if TYPE_CHECKING:
    from ..inputs.scenario import Scenario
    from ..output.result import Result
    from ..running import RunOptions

app = Typer()


@study_command(app, "ascertain report stride --out board", needs_out=True)
def report(
    scenario: "Scenario",
    reps: o.Reps = defaults.REPS,
    draws: Annotated[
        int | None, Option(metavar="N", help="Draws of the inputs. [default: as for interval]")
    ] = None,
    **run: "Unpack[RunOptions]",
) -> "Result":
    """Join validation, design effect and intervals."""
    return studies.report(scenario, reps=reps, draws=draws, **run)
