"""Which code is running."""

import ast
import hashlib
import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

from ...simulator.sources import with_imports

LIBRARIES = ("numpy", "scipy", "numba", "pandas", "lifelines")
_PACKAGES = ("analytic", "simulator", "studies")
_MARK_OF_A_TASK = re.compile(rb"def dtype\(")


def versions() -> dict[str, str]:
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    """Reading the packages' metadata takes longer than some studies."""
    return {
        "ascertain": version("ascertain"),
        "python": platform.python_version(),
        **{name: version(name) for name in LIBRARIES},
    }


@cache
def code_version() -> str:
    """The release, and a digest of the code that makes rows, since many commits share a release."""
    return f"{version('ascertain')}+{source_digest(Path(__file__).parents[2])[:8]}"


def source_digest(root: Path) -> str:
    """Of each module that defines a task, and all that those import, without their sentences."""
    modules = (module for package in _PACKAGES for module in (root / package).rglob("*.py"))
    tasks = (module for module in modules if _MARK_OF_A_TASK.search(module.read_bytes()))
    digests = sorted(map(_digest_of_code, with_imports(tasks).values()))
    return hashlib.sha256(b"".join(digests)).hexdigest()


@cache
def _digest_of_code(source: bytes) -> bytes:
    return hashlib.sha256(repr(_without_sentences(ast.parse(source))).encode()).digest()


def _without_sentences(node: object) -> object:
    """A syntax tree with no docstrings, nor strings with a space. No key or column has one."""
    if isinstance(node, list):
        return [_without_sentences(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return node
    parts = node.values if isinstance(node, ast.JoinedStr) else (node,)
    for part in parts:
        if isinstance(part, ast.Constant) and isinstance(part.value, str) and " " in part.value:
            return " "
    return type(node).__name__, [_without_sentences(value) for _, value in ast.iter_fields(node)]


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
