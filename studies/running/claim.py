"""The guard on an output folder: one run and one process."""

import errno
import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..errors import InputError
from ..output.atomic import write_atomically
from ..output.writer import RECORD, Writer
from .identity import Identity, differences

FORMAT = 1
MANIFEST = "run.json"
LOCK = ".lock"
_PLACES_WRITTEN = (".", "batches/**", "figures/**", "parts/**")
_FIRST_RELEASE = "0.1.0"
MOST_SHOWN = 5
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP)


@contextmanager
def claim(folder: Path, identity: Identity) -> Iterator[None]:
    """Hold the folder for this run, or refuse and leave it as it was."""
    with _full_disk_explained(folder), ExitStack() as held:
        try:
            _check(folder, identity)  # before the lock, whose file would change a refused folder
            folder.mkdir(parents=True, exist_ok=True)
            # The system releases this lock when its process ends, however that happens.
            # A marker file, which the library would fall back on, outlives it.
            held.enter_context(FileLock(folder / LOCK, blocking=False, fallback_to_soft=False))
            _check(folder, identity)
            if (folder / MANIFEST).exists():
                _remove_unfinished_files(folder)
            else:
                held.enter_context(_new_manifest(folder, identity))
        except Timeout:
            raise InputError(
                f"{folder} is in use by another process. Wait for that run to end, or choose "
                "another --out."
            ) from None
        except OSError as error:
            if error.errno in _NO_LOCKS:
                raise InputError(
                    f"{folder} is on a disk without file locks, so two runs could spoil it. Choose "
                    "an --out on a local disk, and copy it afterwards."
                ) from error
            raise InputError(
                f"Cannot write to {folder}: {error.strerror}. Check its path and permissions, or "
                "choose another --out."
            ) from error
        yield


@contextmanager
def _full_disk_explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if not (isinstance(cause, OSError) and cause.errno in NO_ROOM):
            raise
        raise InputError(
            f"Cannot write to {folder}: {cause.strerror}. Finished batches are kept. Free some "
            "space, or move the folder to a larger disk, then run the same command again to go on."
        ) from error


@contextmanager
def _new_manifest(folder: Path, identity: Identity) -> Iterator[None]:
    """Mark the folder as this run's, unless the run stops before it stores anything.

    Otherwise a mistyped command would keep the corrected one out.
    """
    _write_manifest(folder, identity)
    before = set(folder.iterdir())
    try:
        yield
    except BaseException:
        with suppress(OSError):
            if set(folder.iterdir()) == before:
                (folder / MANIFEST).unlink()
        raise


def _write_manifest(folder: Path, identity: Identity) -> None:
    manifest = {"format": FORMAT, "run": identity}
    with write_atomically(folder / MANIFEST) as draft:
        draft.write_bytes(json.dumps(manifest, indent=2).encode())


def writer_of(
    folder: Path, identity: Identity, inputs: Iterable[Path], own: Iterable[str]
) -> Writer:
    """The writer of a claimed folder. One that other code made becomes this run's only now."""
    writer = Writer(folder, inputs=inputs)
    writer.refuse_strangers(own)
    if _stored_run(folder).get("code") != identity["code"]:
        _write_manifest(folder, identity)
        writer.notes.append(
            "Another version of Ascertain made this folder, so everything was computed again."
        )
    return writer


def _remove_unfinished_files(folder: Path) -> None:
    """Clear away what `write_atomically` was writing when an earlier process was killed."""
    draft = f".{'[0-9a-f]' * 12}.partial"
    for place in _PLACES_WRITTEN:
        for path in folder.glob(f"{place}/{draft}"):
            path.unlink()


def _check(folder: Path, identity: Identity) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, but --out needs a folder. Choose another name.")
    if (folder / MANIFEST).exists():
        stored = _stored_run(folder)
        if str(stored.get("code")).startswith(_FIRST_RELEASE):
            raise InputError(
                f"{folder} was made by version {_FIRST_RELEASE}, which kept no list of the files "
                "that it wrote, so they cannot be told from yours. Nothing was changed, and "
                "load_result still opens it. Choose another --out."
            )
        if different := differences(stored, identity):
            if len(different) > MOST_SHOWN:
                different[MOST_SHOWN:] = [f"and {len(different) - MOST_SHOWN} more"]
            raise InputError(
                f"{folder} holds a different run: {'; '.join(different)}. Nothing was "
                "changed. Choose another --out, or delete the folder to start again."
            )
    elif (folder / RECORD).exists() or (folder / "result.json").exists():
        raise InputError(
            f"{folder} holds a result but no {MANIFEST}, so its run is unknown. Nothing was "
            "changed. Choose another --out."
        )


def _stored_run(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (ValueError, RecursionError):
        manifest = None
    match manifest:
        case {"format": int(stored)} if stored > FORMAT:
            raise InputError(
                f"{folder} is in format {stored}, newer than the format {FORMAT} that this version "
                "of Ascertain reads. Nothing was changed. Upgrade, or choose another --out."
            )
        case {"format": int(), "run": dict(run)}:
            return run
    raise InputError(
        f"{folder / MANIFEST} is damaged, or was not written by Ascertain, so the folder's run is "
        "unknown. Nothing was changed. Choose another --out."
    )
