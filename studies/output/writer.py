"""The one way into an output folder. It replaces or removes only what it wrote itself."""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..errors import InputError
from .atomic import explained, write_atomically

# A line for every content that a name was ever given. Each line is on disk before its file is in
# place, so after an interruption both the old content and the new are known.
RECORD = ".written"


class Writer:
    """One save's writes. A file is ours if the record has its content under its name.

    None of the study's `inputs` is moved or removed.
    """

    def __init__(self, root: Path, *, inputs: Iterable[Path] = ()) -> None:
        self.root = root
        self._inputs = {path.resolve() for path in inputs}
        self._record: dict[str, set[str]] = {}
        self.notes: list[str] = []
        self._fresh: set[str] = set()
        self._beside: dict[str, str] = {}
        self._backups: dict[str, str] = {}
        with explained(root / RECORD), suppress(FileNotFoundError):
            for line in (root / RECORD).read_text("utf-8", "replace").split("\n"):
                digest, _, name = line.partition("  ")
                if name and not Path(name).anchor and ".." not in Path(name).parts:
                    self._record.setdefault(name, set()).add(digest)

    def write(
        self,
        name: str,
        fill: Callable[[Path], object],
        *,
        beside: str = "new",
        insist: bool = False,
    ) -> None:
        """`fill` writes a draft. Where the user has a file of that name, ours goes beside it.

        `beside` tags our file in that case. `insist` is for files that programs find by name:
        theirs then gets a backup name.
        """

        def place(draft: Path) -> Path:
            digest, ours = _digest(draft), name
            if self._is_in_the_way(name, digest):
                if insist and not self._is_input(name):
                    backup = _tagged(name, "backup", lambda n: os.path.lexists(self.root / n))
                    (self.root / name).rename(self.root / backup)
                    self._backups[name] = backup
                else:
                    ours = _tagged(name, beside, lambda n: self._is_in_the_way(n, digest))
                    self._beside[name] = ours
            self._note(ours, digest)
            return self.root / ours

        with write_atomically(self.root / name, place) as draft:
            fill(draft)

    def name_given(self, name: str) -> str:
        """Where this save put the file, which differs if the user's own had the name."""
        return self._beside.get(name, name)

    def refuse_strangers(self, names: Iterable[str]) -> None:
        """For files that are of use only as a set, and so cannot go beside another set."""
        if theirs := [
            name
            for name in names
            if self._is_in_the_way(name, "") and (self._is_input(name) or name not in self._record)
        ]:
            raise InputError(
                f"{self.root} holds your own {', '.join(theirs)}, and this run needs the name. "
                "Nothing was changed. Choose another --out."
            )

    def remove_earlier(self) -> None:
        """Remove what only an earlier save wrote, unless it has been edited since."""
        for name in self._record.keys() - self._fresh:
            if not (self._is_in_the_way(name, "") or self._is_input(name)):
                with suppress(OSError):
                    (self.root / name).unlink()

    def notices(self) -> list[str]:
        forms = {
            "Files that you wrote or edited are left as they are, and may be out of date. This "
            "run's": self._beside,
            "Files that differ from this run's, and may hold your edits, are kept. The "
            "earlier": self._backups,
        }
        return self.notes + [
            f"{words} {'; '.join(f'{name} is in {other}' for name, other in names.items())}."
            for words, names in forms.items()
            if names
        ]

    def _is_in_the_way(self, name: str, new_digest: str) -> bool:
        path, known = self.root / name, {new_digest, *self._record.get(name, ())}
        try:
            return path.is_symlink() or _digest(path) not in known
        except OSError:
            return os.path.lexists(path)

    def _is_input(self, name: str) -> bool:
        return (self.root / name).resolve() in self._inputs

    def _note(self, name: str, digest: str) -> None:
        self._fresh.add(name)
        if digest not in self._record.setdefault(name, set()):
            self._record[name].add(digest)
            with (self.root / RECORD).open("ab") as record:
                record.write(f"\n{digest}  {name}".encode())  # ends any line that was cut short
                record.flush()
                os.fsync(record.fileno())


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _tagged(name: str, tag: str, is_taken: Callable[[str], bool]) -> str:
    """The first of table.TAG.csv, table.TAG-2.csv and so on that is free."""
    stem, _, suffix = name.rpartition(".")
    names = (f"{stem}.{tag}{f'-{n}' if n > 1 else ''}.{suffix}" for n in count(1))
    return next(name for name in names if not is_taken(name))
