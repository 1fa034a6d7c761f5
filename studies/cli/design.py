"""The commands `size`, `looks` and `switch`."""

from typing import TYPE_CHECKING, Annotated, Literal, Unpack

from typer import Option, Typer

from ... import studies
from .. import defaults
from ..errors import InputError
from . import options as o
from .shell import study_command

if TYPE_CHECKING:
    from ..inputs.scenario import Scenario
    from ..output.result import Result
    from ..running import RunOptions

app = Typer()

Test = Annotated[
    str | None,
    Option(metavar="NAME", help="The test to simulate, as in logrank. [default: by design]"),
]


@study_command(app, "ascertain size stride --power 0.9 --solve clusters")
def size(
    scenario: "Scenario",
    power: Annotated[
        float, Option(metavar="P", help="The chance of finding the true effect.")
    ] = defaults.POWER,
    solve: Annotated[
        Literal["participants", "clusters", "duration"], Option(help="What may change.")
    ] = "participants",
    reps: Annotated[
        int | None,
        Option(
            metavar="N",
            help=f"Trials to simulate; 0 for none. [default: {defaults.REPS}, or fewer if huge]",
        ),
    ] = None,
    analyses: Test = None,
    **run: "Unpack[RunOptions]",
) -> "Result":
    """Find the size or duration for a target power."""
    return studies.size(scenario, power=power, solve=solve, reps=reps, analyses=analyses, **run)


@study_command(app, "ascertain looks stride --set 'looks.months=[20,30]' --set looks.futility=0.1")
def looks(
    scenario: "Scenario",
    reps: o.Reps = defaults.REPS,
    analyses: Test = None,
    **run: "Unpack[RunOptions]",
) -> "Result":
    """Simulate interim looks, with alpha spending and futility.

    The scenario's [looks] table gives `months` or `events`, `spending` (obrien_fleming or pocock)
    and `futility` (the conditional power below which to stop).
    """
    return studies.looks(scenario, reps=reps, analyses=analyses, **run)


@study_command(app, "ascertain switch stride --month 24 --threshold 1.09 --B 0.9,1,1.141")
def switch(
    scenario: "Scenario",
    month: Annotated[float, Option(metavar="M", help="When the rule sees the data.")],
    true_bias: Annotated[
        str | None,
        Option(
            "--B",
            metavar="A,B",
            help="True values of B. [default: the scenario's, and "
            f"{','.join(map(str, defaults.SWITCH_B))}]",
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        Option(metavar="B", help="Switch above this estimate. [default: the paper's break-even]"),
    ] = None,
    reps: o.Reps = defaults.SWITCH_REPS,
    analyses: Test = None,
    **run: "Unpack[RunOptions]",
) -> "Result":
    """Compare rules for switching definitions mid-trial."""
    return studies.switch(
        scenario,
        month=month,
        B=None if true_bias is None else _numbers(true_bias),
        threshold=threshold,
        reps=reps,
        analyses=analyses,
        **run,
    )


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--B is {text!r}, but must list numbers, as in 0.9,1,1.141.") from None
