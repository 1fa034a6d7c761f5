"""Write a file whole or not at all."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from ..errors import InputError

_FULL = "The disk is full. Free some space, or choose a folder on another disk."
_FORBIDDEN = (
    "Permission was denied. If the file is open in another program, close it; "
    "otherwise choose a folder that you may write to."
)
_NOT_A_FOLDER = "Part of that path is a file, not a folder. Choose another folder."
_ADVICE: dict[int | None, str] = {
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.EACCES: _FORBIDDEN,
    errno.EPERM: _FORBIDDEN,
    errno.EROFS: "The disk is read-only. Choose a folder on another disk.",
    errno.EEXIST: _NOT_A_FOLDER,
    errno.ENOTDIR: _NOT_A_FOLDER,
    errno.EISDIR: "A folder has that name. Move it, or choose another name.",
    errno.ENAMETOOLONG: "The name is too long. Choose a shorter one.",
}


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        advice = _ADVICE.get(error.errno, f"{cause}. Choose another folder.")
        raise InputError(f"Cannot write {path}. {advice}") from error


@contextmanager
def write_atomically(path: Path, place: Callable[[Path], Path] | None = None) -> Iterator[Path]:
    """Yield a draft to write to, which goes to `path`, or where `place` says, if all goes well.

    Missing folders are made. After any failure, whatever was at `path` is still there.
    """
    draft = path.parent / f".{uuid4().hex[:12]}.partial"
    try:
        with explained(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())  # or a power cut could leave the new name empty
            draft.replace(place(draft) if place else path)
    finally:
        with suppress(OSError):
            draft.unlink()
