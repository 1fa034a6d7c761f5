"""The source that a module's behaviour rests on, to tell when what it made is out of date."""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path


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
    for node in _statements(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = module.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                found += _files(base / alias.name) or _files(base)
    return found


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _files(name: Path) -> list[Path]:
    """The module or package of this name, if there is one."""
    # Listed, since some systems would take the class History for history.py.
    if not name.parent.is_dir() or name.name not in {path.stem for path in name.parent.iterdir()}:
        return []
    return [file for file in (name.with_suffix(".py"), name / "__init__.py") if file.is_file()]
