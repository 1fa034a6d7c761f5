"""Every way in which a command ends, and its exit status."""

import os
import sys
from contextlib import suppress
from typing import Any

from typer import echo
from typer.core import TyperGroup

VALIDATION_FAILED, BAD_INPUT, CANNOT_FINISH, INTERRUPTED, PIPE_CLOSED = 1, 2, 3, 130, 141


class ValidationFailed(SystemExit):
    """The only way to status 1, which Python, typer and rich would each use for other ends."""

    def __init__(self) -> None:
        super().__init__(VALIDATION_FAILED)


class Commands(TyperGroup):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        try:
            try:
                return super().main(*args, **kwargs)
            except SystemExit as ending:
                if ending.code == VALIDATION_FAILED and not isinstance(ending, ValidationFailed):
                    cause = ending.__context__ or RuntimeError("Aborted")
                    raise cause.__cause__ or cause from None  # typer's Abort wraps the real fault
                if sys.stdout:
                    sys.stdout.flush()
                raise
        except KeyboardInterrupt:
            status = INTERRUPTED
        except BrokenPipeError:  # as after `| head`: the reader wants no more, and no message
            status = PIPE_CLOSED
        except Exception as error:
            status = CANNOT_FINISH
            with suppress(OSError):
                echo(f"Error: {_in_words(error)}", err=True)
        _drop_unwritten_output()
        sys.exit(status)


def _in_words(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        place = error.filename or "the command's input or output"
        return f"{error.strerror}, in {place}. Put that right, and run the command again."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Try a smaller trial, or fewer --jobs or --reps."
    return (
        f"Ascertain met a fault of its own ({type(error).__name__}: {error!s:.300}). Please report "
        "it, with the command. The same study, called from Python, shows where it arose."
    )


def _drop_unwritten_output() -> None:
    """Or Python would try it again on leaving, complain, and change the status."""
    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
