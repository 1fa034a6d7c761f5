"""The options that every study shares, and their checks."""

from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TypedDict

from .. import defaults
from ..errors import InputError, suggest
from ..inputs.limits import REPLICATES


class RunOptions(TypedDict, total=False):
    """How a study is run. Only `seed` changes its answer.

    `jobs` is the number of worker processes, by default one a core. `out` is a folder to save in
    and resume from. `scheduler` is the address of a Dask scheduler. `progress` shows the time
    left on standard error.
    """

    seed: int
    jobs: int | None
    out: str | Path | None
    scheduler: str | None
    progress: bool


def check_options(options: RunOptions) -> None:
    known = RunOptions.__annotations__
    if unknown := [name for name in options if name not in known]:
        raise InputError(*(f"{name} is not an option. {suggest(name, known)}" for name in unknown))
    _check_whole("seed", options.get("seed", defaults.SEED), 0, f"The default is {defaults.SEED}.")
    if (jobs := options.get("jobs")) is not None:
        _check_whole("jobs", jobs, 1, "Leave it out to use every core.")
    out = options.get("out")
    if out is not None and not (isinstance(out, str | PathLike) and str(out).strip()):
        raise InputError(f"out is {out!r}, but must name a folder, such as results.")
    address = options.get("scheduler")
    if address is not None and not (isinstance(address, str) and address.strip()):
        raise InputError(
            f"scheduler is {address!r}, but must be an address, such as tcp://127.0.0.1:8786."
        )


def check_reps(reps: int) -> None:
    _check_whole("reps", reps, 0, "Try 10000.")
    REPLICATES.check("reps", reps)


def _check_whole(name: str, value: object, least: int, way_out: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(
            f"{name} is {value!r}, but must be a whole number, {least} or more. {way_out}"
        )
