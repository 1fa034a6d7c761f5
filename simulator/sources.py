"""The source that a module's behaviour rests on, to tell when what it made is out of date."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

# Parsing every module would delay each process by a quarter of a second.
_RELATIVE_IMPORT = re.compile(r"^ *from (\.+)([\w.]*) import (\([^)]*|[^#\n]*)", re.MULTILINE)


def with_imports(modules: Iterable[Path]) -> dict[Path, bytes]:
    """The source of each, and of all that they reach by relative imports. Nothing is run."""
    sources: dict[Path, bytes] = {}
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in sources:
            sources[module] = module.read_bytes()
            waiting += _imports(module, sources[module])
    return sources


@cache
def _imports(module: Path, source: bytes) -> list[Path]:
    found: list[Path] = []
    for dots, package, names in _RELATIVE_IMPORT.findall(source.decode()):
        base = module.parents[len(dots) - 1].joinpath(*package.split("."))
        own = _files(base)
        for name in re.findall(r"(\w+)(?: as \w+)?", names):
            found += (base.is_dir() and _files(base / name)) or own
    return found


def _files(name: Path) -> list[Path]:
    """The module or package of this name, if there is one."""
    found = [file for file in (name.with_suffix(".py"), name / "__init__.py") if file.is_file()]
    # Listed, since some systems would take the class History for history.py.
    return found if found and name.name in {path.stem for path in name.parent.iterdir()} else []
