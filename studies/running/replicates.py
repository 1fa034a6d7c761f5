"""One task's table of replicates, while it is filled from memory, from disk and by workers."""

import zlib
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...simulator.batches import Batch, Rows, Task, batch_length
from ...simulator.fits.follow_up import Status
from ...simulator.fits.own import tracebacks
from ..errors import InputError
from .store import BatchStore

ROWS_CHECKED = 3
_ROUNDING = 2e-7  # a frailty fit's finite differences carry the last bit to the eighth decimal


class Replicates:
    """The rows are held once, a column at a time, and the finished table shares that memory."""

    def __init__(
        self, label: str, task: Task, reps: int, seed: int, stream: int, store: BatchStore | None
    ) -> None:
        self.key = f"{stream}:{label}"
        self.task, self.reps = task, reps
        self._seed, self._stream, self._store = seed, stream, store
        self._length = batch_length(task)
        self._columns = {name: np.empty(reps, task.dtype[name]) for name in task.dtype.names or ()}
        self._known = 0

    def reuse(self, earlier: "Replicates") -> None:
        self._known = min(self.reps, earlier.reps)
        for name, column in self._columns.items():
            column[: self._known] = earlier._columns[name][: self._known]

    def missing(self) -> Iterator[Batch]:
        """Load whatever is stored, and yield the batches that remain."""
        checked = False
        for start in range(0, self.reps, self._length):
            stop = min(start + self._length, self.reps)
            first = max(start, self._known)
            if first < stop and self._store:
                stored = self._store.read(self.key, start)
                if stored is not None:
                    if not checked:
                        self._check_same_generator(self._store, start, stored)
                        checked = True
                    self._place(start, stored[: stop - start])
                    first = max(first, start + len(stored))
            if first < stop:
                yield self._batch(first, stop)

    def add(self, indices: range, rows: Rows) -> None:
        self._place(indices.start, rows)
        if self._store:
            # A batch that was cut short by a smaller run is stored again, whole.
            start = indices.start - indices.start % self._length
            whole = np.zeros(indices.stop - start, self.task.dtype)
            for name, column in self._columns.items():
                whole[name] = column[start : indices.stop]
            self._store.write(self.key, start, whole)

    def table(self) -> pd.DataFrame:
        index = pd.RangeIndex(self.reps, name="replicate")
        return pd.DataFrame(self._columns, index=index, copy=False)

    def first_exceptions(self) -> dict[str, dict[str, object]]:
        """For each user's function that failed, its first such replicate, run again here."""
        statuses = (column for name, column in self._columns.items() if "_status" in name)
        failing = (np.flatnonzero(column == Status.EXCEPTION) for column in statuses)
        exceptions: dict[str, dict[str, object]] = {}
        for index in sorted({int(indices[0]) for indices in failing if indices.size}):
            with tracebacks() as found:
                self._batch(index, index + 1).compute()
            for name, first in found.items():
                exceptions.setdefault(name, {"replicate": index, **first})
        return exceptions

    def checksum(self) -> list[int]:
        return [zlib.crc32(column.view(np.uint8).data) for column in self._columns.values()]

    def _batch(self, start: int, stop: int) -> Batch:
        return Batch(self.task, self._seed, self._stream, range(start, stop))

    def _place(self, start: int, rows: Rows) -> None:
        for name, column in self._columns.items():
            column[start : start + len(rows)] = rows[name]

    def _check_same_generator(self, store: BatchStore, start: int, stored: Rows) -> None:
        """Catch what the folder's identity cannot: a library that now draws other numbers."""
        sample = stored[:ROWS_CHECKED]
        if not _same(sample, self._batch(start, start + len(sample)).compute()):
            raise InputError(
                f"{store.folder} holds a different run: its replicates, computed again, are not "
                "those stored, so the code or a library has changed. The stored batches are "
                "kept. Go back to the earlier versions, or choose another --out."
            )


def _same(stored: Rows, fresh: Rows) -> bool:
    """Equal but for the last digits, which can differ between a cluster's processors."""
    return stored.dtype == fresh.dtype and all(
        np.allclose(stored[name], fresh[name], rtol=1e-9, atol=_ROUNDING, equal_nan=True)
        if fresh[name].dtype.kind == "f"
        else np.array_equal(stored[name], fresh[name])
        for name in fresh.dtype.names or ()
    )
