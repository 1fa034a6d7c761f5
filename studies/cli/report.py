"""The command `report`."""

from typing import Annotated

from typer import Option, Typer

from .. import defaults
from . import options as o
from .shell import study_command

app = Typer()


@study_command(app, "ascertain report stride --out board", needs_out=True)
def report(
    scenario: o.Scenario,
    reps: o.Reps = defaults.REPS,
    draws: Annotated[
        int | None, Option(metavar="N", help="Draws of the inputs. [default: as for interval]")
    ] = None,
    **run: object,
) -> None:
    """Join validation, design effect and intervals."""
