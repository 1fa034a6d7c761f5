"""Tables of replicates for a run: reuse what is known, and give the rest to the workers."""

from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass, field

import pandas as pd

from ...simulator.batches import BATCH_COST, ROUND_BATCHES_A_WORKER, Task, Workers, replicate_cost
from ..errors import InputError
from ..inputs.arguments import check
from ..phrases import Phrase, TerminalOnly
from .options import Progress
from .progress import Meter
from .replicates import Replicates
from .store import BatchStore

# A sweep is taken a group of cells at a time, which bounds its memory. Workers wait for each
# other only at the end of a group.
GROUP_BYTES = 100_000_000
GROUP_CELLS = 1_000
TASK_BYTES_A_PERSON = 16  # a task may itself hold arrays as long as the trial


@dataclass
class Simulation:
    seed: int
    workers: Workers
    store: BatchStore | None
    progress: Progress
    exceptions: dict[str, dict[str, object]] = field(default_factory=dict)
    _latest: tuple[Replicates, list[int]] | None = None

    def one(self, label: str, task: Task, reps: int, stream: int) -> pd.DataFrame:
        replicates = self._blank(label, task, reps, stream)
        self._reuse_latest(replicates)
        with Meter(f"Simulating {reps:,} replicates", 1, shown=self.progress) as meter:
            self._fill([replicates], meter)
        self._latest = self._latest or (replicates, replicates.checksum())
        return replicates.table()

    def each(
        self, work: Iterable[tuple[str, Task, int]], stream: int, total: int | None
    ) -> Generator[pd.DataFrame, None, None]:
        self._latest = None
        cells = (self._blank(label, task, reps, stream) for label, task, reps in work)
        title = f"Simulating {total:,} cells" if total else "Simulating"
        with Meter(title, total, shown=self.progress) as meter:
            while group := self._next_group(cells):
                self._fill(group, meter)
                while group:
                    yield group.pop(0).table()

    def _blank(self, label: str, task: Task, reps: int, stream: int) -> Replicates:
        check("reps", reps)
        return Replicates(label, task, reps, self.seed, stream, self.store)

    def _reuse_latest(self, replicates: Replicates) -> None:
        """Copy what the latest table shares with this one, and keep it only if it is longer."""
        if not self._latest:
            return
        (earlier, checksum), self._latest = self._latest, None
        # The caller's table shares the earlier rows' memory, and may have been edited since.
        if earlier.key == replicates.key and earlier.checksum() == checksum:
            replicates.reuse(earlier)
            if earlier.reps > replicates.reps:
                self._latest = earlier, checksum

    def _next_group(self, cells: Iterator[Replicates]) -> list[Replicates]:
        most_cost = ROUND_BATCHES_A_WORKER * BATCH_COST * self.workers.count
        group: list[Replicates] = []
        cost = size = 0
        for cell in cells:
            group.append(cell)
            cost += cell.reps * replicate_cost(cell.task)
            size += cell.reps * cell.task.dtype.itemsize + cell.task.people * TASK_BYTES_A_PERSON
            if cost >= most_cost or size >= GROUP_BYTES or len(group) >= GROUP_CELLS:
                break
        return group

    def _fill(self, group: list[Replicates], meter: Meter) -> None:
        missing = [(cell, batch) for cell in group for batch in cell.missing()]
        shares = [len(batch.indices) / cell.reps for cell, batch in missing]
        meter.reused(len(group) - sum(shares))
        try:
            with closing(self.workers.compute([batch for _, batch in missing])) as finished:
                for position, rows in finished:
                    cell, batch = missing[position]
                    cell.add(batch.indices, rows)
                    meter.computed(shares[position])
        except BrokenExecutor as error:
            cause = "A worker process was killed, most often for lack of memory."
            way_out = TerminalOnly(
                " Run the command again with fewer --jobs. With --out, it goes on from the "
                "finished batches."
            )
            raise InputError(Phrase(cause, way_out)) from error
        for cell in group:
            self.exceptions |= cell.first_exceptions() | self.exceptions
