"""Progress and the time left, on standard error; or progress told to the caller's function."""

import sys
from time import monotonic
from typing import Self

import rich.progress
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn

from .options import Progress

SECONDS_TO_ESTIMATE = 2.0
SECONDS_OF_A_LONG_JOB = 10.0
SECONDS_BETWEEN_LINES = 60.0


class Meter:
    """Progress through `total` units of work: a bar on a terminal, and plain lines elsewhere."""

    def __init__(self, title: str, total: int | None, *, shown: Progress) -> None:
        self._title, self._total = title, total
        self._listener = shown if callable(shown) else None
        self._shown = bool(shown) and not callable(shown)
        self._done = self._timed = 0.0
        self._started: float | None = None
        self._next_line = 0.0
        self._bar = rich.progress.Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[left]}"),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._row = self._bar.add_task(title, total=total, left="")

    def reused(self, amount: float) -> None:
        """Count stored work, which says nothing about speed."""
        self._done += amount
        self._tell()

    def computed(self, amount: float) -> None:
        self._done += amount
        self._tell()
        now = monotonic()
        if self._started is None:  # the first batch waits for kernels and workers
            self._started = now
        else:
            self._timed += amount
        if self._shown:
            self._show(now - self._started)

    def _tell(self) -> None:
        if self._listener:
            self._listener(self._title, min(self._done / self._total, 1.0) if self._total else 0.0)

    def _show(self, elapsed: float) -> None:
        if not (self._total and self._timed and elapsed >= SECONDS_TO_ESTIMATE):
            self._bar.update(self._row, completed=self._done)
            return
        seconds = max(0.0, self._total - self._done) * elapsed / self._timed
        left = f"about {duration(seconds)} left"
        self._bar.update(self._row, completed=self._done, left=left)
        due = elapsed >= self._next_line and seconds >= SECONDS_OF_A_LONG_JOB
        if due and not self._bar.console.is_interactive:
            sys.stderr.write(f"{self._title}: {self._done / self._total:.0%} done, {left}.\n")
            self._next_line = elapsed + SECONDS_BETWEEN_LINES

    def __enter__(self) -> Self:
        if self._shown and self._bar.console.is_interactive:
            self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
