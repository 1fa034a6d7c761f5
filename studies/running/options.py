"""The options that every study shares, and their checks."""

from pathlib import Path
from typing import TypedDict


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
