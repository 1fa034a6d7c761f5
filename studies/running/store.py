"""Finished batches on disk. Each file is a NumPy array, followed by its checksum."""

import hashlib
import io
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..output.atomic import write_atomically

CHECKSUM_BYTES = 32


class BatchStore:
    """Files are named after the `run` too, so that another's batches are never found."""

    def __init__(self, folder: Path, run: str) -> None:
        self.folder, self._run = folder, run
        self.damaged: list[str] = []

    def read(self, key: str, start: int) -> NDArray[np.void] | None:
        """The stored rows from replicate `start` on, or None if they are absent or damaged."""
        path = self._path(key, start)
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError:
            content = b""
        array, checksum = content[:-CHECKSUM_BYTES], content[-CHECKSUM_BYTES:]
        if checksum != _checksum(path, array):
            self.damaged.append(path.relative_to(self.folder).as_posix())
            return None
        rows: NDArray[np.void] = np.load(io.BytesIO(array), max_header_size=len(array))
        return rows

    def write(self, key: str, start: int, rows: NDArray[np.void]) -> None:
        path, buffer = self._path(key, start), io.BytesIO()
        with warnings.catch_warnings(action="ignore"):  # that NumPy before 1.17 cannot read it
            np.save(buffer, rows, allow_pickle=False)
        array = buffer.getvalue()
        with write_atomically(path) as draft:
            draft.write_bytes(array + _checksum(path, array))

    def _path(self, key: str, start: int) -> Path:
        name = hashlib.sha256(f"{self._run}:{key}".encode()).hexdigest()[:24]
        return self.folder / "batches" / name[:2] / f"{name}-{start:08d}.npy"


def _checksum(path: Path, array: bytes) -> bytes:
    # The name is included, so that a sound batch in the wrong place is noticed too.
    return hashlib.sha256(path.name.encode() + array).digest()
