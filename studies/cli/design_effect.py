"""The command `design-effect`."""

from typing import TYPE_CHECKING, Annotated, Literal, Unpack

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


@study_command(app, "ascertain design-effect stride --month 24 --seen-v 1.05")
def design_effect(
    scenario: "Scenario",
    month: Annotated[
        float | None, Option(metavar="M", help="Also measure it at an interim look at this month.")
    ] = None,
    seen_v: Annotated[
        float | None,
        Option(metavar="V", help="Find the frailty variance behind this V, seen at --month."),
    ] = None,
    icc: Annotated[
        float | None,
        Option(metavar="R", help="Find the frailty variance behind this ICC, seen at --month."),
    ] = None,
    icc_kind: Annotated[
        Literal["event", "martingale"] | None,
        Option(help="Whether --icc is of the event indicator or of the martingale residual."),
    ] = None,
    reps: o.Reps = defaults.REPS,
    frailty_every: o.FrailtyEvery = defaults.FRAILTY_EVERY,
    **run: "Unpack[RunOptions]",
) -> "Result":
    """Measure the design effect, or work back from V or an ICC.

    Without --month, a V or an ICC is taken as seen at the close. --reps 0 simulates nothing.
    """
    return studies.design_effect(
        scenario,
        reps=reps,
        month=month,
        seen_v=seen_v,
        icc=icc,
        icc_kind=icc_kind,
        frailty_every=frailty_every,
        **run,
    )
