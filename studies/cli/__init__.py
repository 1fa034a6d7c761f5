"""The command line. Each command is a thin shell over one function of `ascertain.studies`."""

import atexit
import gc

import typer

from . import basics, design, report, serve, sweep, uncertainty
from .endings import Commands

app = typer.Typer(
    cls=Commands,
    help="Simulate cluster-randomised time-to-event trials with ascertainment bias.",
    epilog="Start with: ascertain validate",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for commands in (basics, uncertainty, design, sweep, report, serve):
    app.add_typer(commands.app)


def main() -> None:
    # Collecting garbage would take a tenth of the time to import and compile, and delay the exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    app(prog_name="ascertain")
