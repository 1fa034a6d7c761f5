"""The command `interval`."""

from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Option, Typer

from ... import studies
from .. import defaults
from .shell import study_command

if TYPE_CHECKING:
    from ..inputs.scenario import Scenario
    from ..output.result import Result
    from ..running import RunOptions

app = Typer()


@study_command(app, "ascertain interval stride --set 'evidence.hazard_ratio=[0.7,0.92]'")
def interval(
    scenario: "Scenario",
    draws: Annotated[
        int | None, Option(metavar="N", help=f"Draws of the inputs. [default: {defaults.DRAWS}]")
    ] = None,
    nested: Annotated[
        bool, Option("--nested", help="Also simulate one trial a draw, to check the assurance.")
    ] = False,
    **run: "Unpack[RunOptions]",
) -> "Result":
    """Give intervals that carry all the uncertainty."""
    return studies.interval(scenario, draws=draws, nested=nested, **run)
