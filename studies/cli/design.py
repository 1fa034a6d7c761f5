"""The commands `size`, `looks` and `switch`."""

from typing import Annotated, Literal

from typer import Option, Typer

from .. import defaults
from ..errors import InputError
from . import options as o
from .shell import Parsed, study_command, varied_keys

app = Typer()

Test = Annotated[
    str | None,
    Option(metavar="NAME", help="The test to simulate, as in logrank. [default: by design]"),
]


@study_command(app, "ascertain size ordinary --power 0.9 --solve clusters")
def size(
    scenario: o.Scenario,
    power: Annotated[
        float, Option(metavar="P", help="The chance of finding the true effect.")
    ] = defaults.POWER,
    solve: Annotated[
        Literal["participants", "clusters", "duration", "hazard_ratio"],
        Option(help="What may change."),
    ] = "participants",
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUES", help="A size for each of A,B,C or START:STOP:STEP. Repeats."),
        Parsed(varied_keys),
    ] = None,
    reps: Annotated[
        int | None,
        Option(
            metavar="N",
            help=f"Trials to simulate; 0 for none. [default: {defaults.REPS}, or fewer if huge]",
        ),
    ] = None,
    analyses: Test = None,
    **run: object,
) -> None:
    """Find the size, duration or hazard ratio for a target power."""


@study_command(app, "ascertain looks stride --set 'looks.months=[20,30]' --set looks.futility=0.1")
def looks(
    scenario: o.Scenario,
    reps: o.Reps = defaults.REPS,
    analyses: Test = None,
    **run: object,
) -> None:
    """Simulate interim looks, with alpha spending and futility.

    The scenario's [looks] table gives `months` or `events`, `spending` (obrien_fleming or pocock)
    and `futility` (the conditional power below which to stop).
    """


def _numbers(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--B is {text!r}, but must list numbers, as in 0.9,1,1.141.") from None


@study_command(app, "ascertain switch stride --month 24 --threshold 1.09 --B 0.9,1,1.141")
def switch(
    scenario: o.Scenario,
    month: Annotated[float, Option(metavar="M", help="When the rule sees the data.")],
    B: Annotated[
        str | None,
        Option(
            "--B",
            metavar="A,B",
            help="True values of B. [default: the scenario's, and "
            f"{','.join(map(str, defaults.SWITCH_B))}]",
        ),
        Parsed(_numbers),
    ] = None,
    threshold: Annotated[
        float | None,
        Option(metavar="B", help="Switch above this estimate. [default: the paper's break-even]"),
    ] = None,
    reps: o.Reps = defaults.SWITCH_REPS,
    analyses: Test = None,
    **run: object,
) -> None:
    """Compare rules for switching definitions mid-trial."""
