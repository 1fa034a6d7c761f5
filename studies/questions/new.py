"""`new`: a commented scenario file to start from."""

from os.path import lexists
from pathlib import Path

from ..defaults import BUILT_IN
from ..errors import InputError
from ..inputs.arguments import checked, choice
from ..inputs.scenario.load import FILES
from ..output.atomic import write_atomically


@checked(start=choice(BUILT_IN))
def new(file: str | Path, *, start: str | None = None) -> Path:
    """Write the template, or the built-in scenario named by `start`. Nothing is overwritten."""
    path = Path(file)
    if lexists(path):
        raise InputError(f"{path} exists already. Choose another name, or remove it first.")
    with write_atomically(path) as temporary:
        temporary.write_bytes((FILES / f"{start or 'template'}.toml").read_bytes())
    return path
