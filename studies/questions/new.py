"""`new`: a commented scenario file to start from."""

from pathlib import Path

from ..errors import InputError, suggest
from ..inputs.scenario.load import BUILT_IN, FILES
from ..output.atomic import write_atomically


def new(file: str | Path, *, start: str | None = None) -> Path:
    """Write the template, or the built-in scenario named by `start`. Nothing is overwritten."""
    path = Path(file).expanduser()
    if start is not None and start not in BUILT_IN:
        raise InputError(f"--from is {start!r}, which is not built in. {suggest(start, BUILT_IN)}")
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name, or remove it first.")
    with write_atomically(path) as temporary:
        temporary.write_bytes((FILES / f"{start or 'template'}.toml").read_bytes())
    return path
