"""Each study's command: an example, what it does, and its options."""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Literal

import typer

from ... import studies
from .. import defaults
from ..errors import InputError
from . import options as o
from .options import REQUIRED, Option, choice, count, flag, month
from .shell import app as app
from .shell import command, plain_errors

command(
    "validate stride --set bias.B=1.2 --out validation",
    "Simulate a trial, and check the paper against it.",
    *o.SCENARIO,
    o.REPS,
    o.ANALYSES,
    o.FRAILTY_EVERY,
    choice("engine", ("numba", "lifelines"), "What fits the models. lifelines is far slower."),
    *o.RUN,
)
command(
    "project planning --set trial.duration=48",
    "Project events and power, with no simulation.",
    *o.SCENARIO,
    replace(o.TEST, help="The test whose power to give, as in cox_robust. [default: by design]"),
    o.OUT,
)


@app.command(epilog="Example: ascertain new my-trial.toml")
def new(
    file: Annotated[Path, typer.Argument(help="The file to write. It must not exist.")],
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="NAME", help="ordinary, or any other built-in scenario."),
    ] = None,
) -> None:
    """Write a commented scenario file to start from.

    For a trial with one outcome, use --from ordinary. By default the file describes a trial with
    ascertainment bias.
    """
    with plain_errors():
        studies.new(file, start=start)
    first_study = "size" if start == "ordinary" else "validate"
    typer.echo(f"Wrote {file}. Edit it, then run: ascertain {first_study} {file}")
    if start is None:
        typer.echo("It has ascertainment bias. For a trial without, start with --from ordinary.")


@app.command(epilog="Example: ascertain serve my-trial.toml")
def serve(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help=o.SCENARIO_HELP)] = "ordinary",
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65_535, help="0 takes any free port.")
    ] = defaults.PORT,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Design a trial on a page in your browser."""
    with plain_errors():
        if find_spec("shiny") is None:
            raise InputError(
                "The page needs Shiny, which is not installed. Install Ascertain with its page "
                'extra, or run: pip install "shiny>=1.8"'
            )
        from ..page import server

        def announce(address: str) -> None:
            typer.echo(f"The page is at {address} until you press Ctrl-C.")

        server.serve(scenario, port, browser=not no_browser, announce=announce)


command(
    "generate stride --replicate 7 --out trial-7",
    "Write one simulated trial, for `fit` and `interim`.",
    *o.SCENARIO,
    o.REQUIRED_OUT,
    Option("replicate", int, "K", "Which of validate's replicates, counting from 0.", 0),
    month("Take a snapshot at this time, not at the close."),
    o.SEED,
)
command(
    "fit trial-7/protocol.csv --ties breslow",
    "Fit log-rank, Cox, frailty and Fine-Gray models.",
    Option(
        "data",
        Path,
        "file",
        "A row a person or interval: time, status, arm, and perhaps cluster and stratum.",
        REQUIRED,
    ),
    choice("ties", ("efron", "breslow"), "For tied event times."),
    o.ANALYSES,
    Option("event", str, "good|bad", "Which the event is, so that benefit can be told from harm."),
    Option("alpha", float, "A", "The test's level.", 0.05),
    Option("sides", int, "N", "With 1, all of alpha is spent on benefit.", 2),
    Option("margin", float, "RATIO", "Test against this ratio, as for non-inferiority."),
    Option("covariates", str, "A,B", "Columns to adjust for.", parse=o.names),
    Option(
        "columns",
        list[str],
        "ROLE=NAME",
        "A column's name, as in time=days. The other roles are status, arm, cluster, stratum, id, "
        "start, period, count (of people), events (a count of them) and death. ROLE= says there is "
        "none.",
        parse=partial(o.split_pairs, "--column", "time=days"),
    ),
    Option("control", str, "CODE", "The control arm's code."),
    Option("arms", str, "A,B", "The codes of several arms beside the control.", parse=o.names),
    Option(
        "contrasts",
        list[str],
        "NAME=A,B/C,D",
        "Treated arms over their references, as for a factorial's main effect. Repeats.",
        parse=partial(o.split_pairs, "--contrast", "a=a,both/control,b"),
    ),
    Option("multiplicity", str, "NAME", "dunnett, holm or none. [default: dunnett, or holm]"),
    Option(
        "status_codes",
        list[str],
        "KIND=CODES",
        "Codes for censored, event or death, as in event=2.",
        parse=partial(o.split_pairs, "--status", "event=2"),
    ),
    Option(
        "where",
        list[str],
        "COLUMN=A,B",
        "Keep only the rows with these values. Repeats.",
        parse=o.filters,
    ),
    flag("nested", "Cluster labels start again in each stratum."),
    flag("not_nested", "A cluster label means the same in every stratum."),
    Option("ignore", list[str], "COLUMN", "An unread column that changes nothing. Repeats."),
    Option("missing", list[str], "CODE", "A code for a missing value, as -999 or age=99. Repeats."),
    flag("complete_cases", "Leave a row out of fits that need what it lacks."),
    Option("labels", list[str], "WORD", "A value, such as NA or 999, that is not a missing value."),
    *o.FILE_FORM,
    Option(
        "times", list[float], "TIME", "Give the risks and absolute effects at this time. Repeats."
    ),
    o.SEED,
    o.OUT,
)
command(
    "design-effect stride --month 24 --seen-v 1.05",
    """Measure the design effect, or work back from V or an ICC.

    Without --month, a V or an ICC is taken as seen at the close. --reps 0 simulates nothing.
    For an ICC from a pilot, set clusters.icc and clusters.icc_months instead.
    """,
    *o.SCENARIO,
    month("Also measure it at an interim look at this time."),
    Option("seen_v", float, "V", "Find the frailty variance behind this V, seen at --month."),
    Option("icc", float, "R", "Find the frailty variance behind this trial's ICC at --month."),
    Option(
        "icc_kind",
        Literal["event", "martingale"],
        None,
        "Whether --icc is of the event indicator or of the martingale residual.",
    ),
    o.REPS,
    o.FRAILTY_EVERY,
    *o.RUN,
)
command(
    "interval stride --set 'evidence.hazard_ratio=[0.7,0.92]'",
    "Give intervals that carry all the uncertainty.",
    *o.SCENARIO,
    count("draws", f"Draws of the inputs. [default: {defaults.DRAWS}]"),
    flag("nested", "Also simulate one trial a draw, to check the assurance."),
    *o.RUN,
)
command(
    "randomise practices.csv --cluster practice --balance size,imd --out draw",
    "Allocate a real trial's clusters, once and on record.",
    Option("data", Path, "file", "A row a cluster.", REQUIRED),
    Option("cluster", str, "COLUMN", "The clusters' names.", "cluster"),
    Option("stratum", str, "COLUMN", "Draw within these strata or pairs."),
    Option("balance", str, "A,B", "Constrain the draw to balance these columns.", parse=o.names),
    Option("best_share", float, "S", "The share of allocations to keep. [default: 0.1]"),
    Option("scenario", str, "FILE", "The plan, for its ratio and alpha.", flag="--scenario"),
    *o.FILE_FORM,
    count("seed", "To repeat a draw. [default: from the system]"),
    replace(o.OUT, help="Save the list and its record here, in a new folder."),
)
command(
    "interim snapshot --out open-report",
    "Estimate a running trial's bias, without unblinding.",
    *o.TABLES,
    flag("closed", "Unblind: show counts by arm, and write the scenario file."),
    count("draws", "Bootstrap resamples.", defaults.RESAMPLES),
    o.SEED,
    replace(o.OUT, help="Save the report here. A closed one needs its own folder."),
)
command(
    "analyse trial --out final-report",
    "Compare the arms of a finished trial, from its own tables.",
    *o.TABLES,
    flag("closed", "Unblind the trial although it is before the planned close."),
    Option(
        "delta", float, "D", "Debias as if category 3's rate ratio were D times category 2's.", 1.0
    ),
    count("draws", "Resamples for B.", defaults.RESAMPLES),
    o.SEED,
    replace(o.OUT, help="Save the report and the analysed rows here."),
)
command(
    "coverage stride --month 25 --reps 500",
    "Count how often the intervals hold the truth.",
    *o.SCENARIO,
    month("When the snapshot is taken.", REQUIRED),
    count("reps", "Snapshots to simulate.", defaults.SNAPSHOTS),
    count("draws", "Draws behind each snapshot's intervals.", defaults.RESAMPLES_A_SNAPSHOT),
    *o.RUN,
)
command(
    "size ordinary --power 0.9 --solve clusters",
    "Find the size, duration, hazard ratio or cheapest design for a power.",
    *o.SCENARIO,
    Option("power", float, "P", "The chance of finding the true effect.", defaults.POWER),
    choice(
        "solve",
        ("participants", "clusters", "duration", "hazard_ratio", "cost"),
        "What may change.",
    ),
    choice("aim", ("each", "any", "all"), "With several arms, which contrasts must be shown."),
    replace(o.VARY, help="A size for each of A,B,C or START:STOP:STEP. Repeats."),
    count("reps", f"Trials to simulate; 0 for none. [default: {defaults.REPS}, or fewer if huge]"),
    o.TEST,
    *o.RUN,
)
command(
    "looks stride --set 'looks.months=[20,30]' --set looks.futility=0.1",
    """Simulate interim looks, with alpha spending and futility.

    The scenario's [looks] table gives `months` or `events`, `spending` (obrien_fleming or pocock)
    and `futility` (the conditional power below which to stop).
    """,
    *o.SCENARIO,
    o.REPS,
    o.TEST,
    *o.RUN,
)
_SWITCH_B = ",".join(map(str, defaults.SWITCH_B))
command(
    "switch stride --month 24 --threshold 1.09 --B 0.9,1,1.141",
    "Compare rules for switching definitions mid-trial.",
    *o.SCENARIO,
    month("When the rule sees the data.", REQUIRED),
    Option(
        "B",
        str,
        "A,B",
        f"True values of B. [default: the scenario's, and {_SWITCH_B}]",
        parse=o.values_of_B,
    ),
    Option(
        "threshold", float, "B", "Switch above this estimate. [default: the paper's break-even]"
    ),
    replace(o.REPS, default=defaults.SWITCH_REPS),
    o.TEST,
    *o.RUN,
)
command(
    "sweep planning --vary bias.B=1:1.25:0.05 --out by-B",
    "Vary scenario keys over a grid, and validate each cell.",
    *o.SCENARIO,
    replace(o.VARY, default=REQUIRED),
    count("reps", f"Trials a setting; 0 uses formulas alone. [default: {defaults.SWEEP_REPS}]"),
    Option(
        "precision", float, "MCSE", "Run each cell until its power has this MCSE, up to --reps."
    ),
    replace(o.ANALYSES, help="Methods to fit. The first decides."),
    o.FRAILTY_EVERY,
    *o.RUN,
)
command(
    "paper --out replication",
    "Recompute the paper's numbers, and redraw its figures.",
    o.REPS_EACH,
    *o.RUN,
)
command(
    "validity-map --out map",
    "Map where the paper's formulas hold.",
    count("cells", "How many of the map's cells to simulate.", defaults.MAP_CELLS),
    o.REPS_EACH,
    *o.RUN,
)
command(
    "report stride --out board",
    "Join validation, design effect and intervals.",
    *o.SCENARIO,
    o.REPS,
    count("draws", "Draws of the inputs. [default: as for interval]"),
    o.SEED,
    o.JOBS,
    o.REQUIRED_OUT,
    o.SCHEDULER,
)
