"""Compiled kernels on disk, each in one file that is named by all that went into it.

numba's own cache lies beside the source, where it outlives an uninstall, and it notices a change
only in the kernel's own file. Here there is no index, so processes can share the folder freely.
"""

import ast
import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from platformdirs import user_cache_path

DAYS_KEPT_UNUSED = 30
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_TOOLS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)


class KernelCache(NullCache):  # type: ignore[misc]
    """What a numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._name = function.__name__
        # The source is read at import: by the first call, an upgrade may have replaced it.
        sources = _sources(function.__module__)
        self._origin = function.__module__, function.__code__.co_firstlineno, sources

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # numba would load all that it needs to compile, which is slow
        try:
            path = self._path(signature, context.codegen())
            content = path.read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum != hashlib.sha256(payload).digest():
                return None
            with suppress(OSError):
                os.utime(path)  # its time is that of its last use
            return CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:  # whatever is wrong with the file, compiling again mends it
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses, good in this process alone
            return
        payload = dumps(compiled._reduce())
        with suppress(OSError, RuntimeError):  # no room, no permission or no home folder
            path = self._path(signature, compiled.codegen)
            path.parent.mkdir(parents=True, exist_ok=True)
            _prune(path.parent)
            draft = path.with_name(f"draft-{uuid.uuid4().hex}.kernel")
            try:
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        machine = codegen.magic_tuple(), numba.config.BOUNDSCHECK
        key = self._origin, str(signature), list(_fields(signature)), machine, _TOOLS
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
        return _folder() / f"{self._name}-{digest}.kernel"


def _folder() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "ascertain")
    return user_cache_path("ascertain", appauthor=False) / "kernels"


@cache
def _prune(folder: Path) -> None:
    """By age alone, since other installs may be using the rest."""
    oldest = time.time() - DAYS_KEPT_UNUSED * 86_400
    for path in folder.glob("*.kernel"):
        with suppress(OSError):  # another process was first
            if path.stat().st_mtime < oldest:
                path.unlink()


def _fields(types: Iterable[Any]) -> Iterator[object]:
    """A named tuple's fields, which its type's text leaves out and any caller may define."""
    for kind in types:
        if isinstance(kind, numba.types.BaseNamedTuple):
            yield kind.instance_class.__module__, kind.fields
        if isinstance(kind, numba.types.BaseTuple):
            yield from _fields(kind.types)


def _sources(start: str) -> list[tuple[str, str]]:
    """The digest of a module, and of all in its package that it imports, however indirectly."""
    modules, package = [start], start.partition(".")[0]
    digests: dict[str, str] = {}
    while modules:
        name = modules.pop()
        if name not in digests and name in sys.modules and name.partition(".")[0] == package:
            module = sys.modules[name]
            if not hasattr(module, "__path__") or module.__file__:  # a namespace has no source
                source = Path(getattr(module, "__file__", None) or "").read_bytes()
                digests[name], imported = _read(source, module.__package__)
                modules += imported
    return sorted(digests.items())


@cache
def _read(source: bytes, package: str | None) -> tuple[str, tuple[str, ...]]:
    """The source's digest, and the names of what it imports, some of which are modules."""
    names = []
    definitions = ast.FunctionDef, ast.ClassDef  # what these import is no global of a kernel
    statements = [node for node in ast.parse(source).body if not isinstance(node, definitions)]
    for node in (node for statement in statements for node in ast.walk(statement)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return hashlib.sha256(source).hexdigest(), tuple(names)
