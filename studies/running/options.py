"""The options that every study shares, and their checks."""

from collections.abc import Callable
from pathlib import Path
from typing import TypedDict

# Whether to show progress, or a function that takes a stage's title and the share of it done.
Progress = bool | Callable[[str, float], object]


class RunOptions(TypedDict, total=False):
    """How a study is run. Only `seed` changes its answer.

    `jobs` is the number of worker processes, by default one a core. `out` is a folder to save in
    and resume from. `scheduler` is the address of a Dask scheduler. `progress` shows the time
    left on standard error. Or it is a function, called with a stage's title and the share of it
    that is done; whatever it raises ends the study and its workers, and keeps finished batches.
    """

    seed: int
    jobs: int | None
    out: str | Path | None
    scheduler: str | None
    progress: Progress
