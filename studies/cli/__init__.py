"""The command line. Each command is a thin shell over one function of `ascertain.studies`."""

import atexit
import gc

from .commands import app as app


def main() -> None:
    # Collecting garbage would take a tenth of the time to import and compile, and delay the exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    app(prog_name="ascertain")
