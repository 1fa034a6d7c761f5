"""The source that a module's behaviour rests on, to tell when what it made is out of date."""

import ast
from collections.abc import Iterable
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
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = module.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in (base, *(base / alias.name for alias in node.names)):
                found += filter(Path.is_file, (name.with_suffix(".py"), name / "__init__.py"))
    return found
