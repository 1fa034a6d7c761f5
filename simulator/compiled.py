"""How a function becomes a compiled kernel.

Division by zero gives inf or NaN, as in NumPy. There is no fastmath, which would let results depend
on the processor.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from inspect import getfile
from pathlib import Path
from typing import TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from platformdirs import user_cache_path

from ..analytic import trial
from .sources import with_imports

Function = TypeVar("Function", bound=Callable[..., object])

# The trial's description has no compiled code, so its constants are all that a kernel can take.
_DESCRIPTION = Path(trial.__file__).parent
_CONSTANTS = {k: v for k, v in vars(trial).items() if isinstance(v, int | float | tuple)}


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk. It may use whatever its module imports."""
    folder, usual = _cache_folder(Path(getfile(function))), numba.config.CACHE_DIR
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    # Given a folder that it cannot write to, numba would cache beside the source.
    writable = os.access(folder, os.W_OK)
    numba.config.CACHE_DIR = str(folder)
    try:
        return cast(Function, numba.njit(function, cache=writable, error_model="numpy"))
    finally:
        numba.config.CACHE_DIR = usual  # for the user's own functions


def kernel_part(function: Function) -> Function:
    """For what only kernels call, which then compiles faster. From Python it runs uncompiled."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def _cache_folder(module: Path) -> Path:
    """Named by all that goes into a kernel, since numba notices a change only in its own file."""
    sources = [text for path, text in with_imports([module]).items() if path.parent != _DESCRIPTION]
    settings = numba.__version__, np.__version__, numba.config.BOUNDSCHECK, _CONSTANTS
    digest = hashlib.sha256(b"".join([*sources, repr(settings).encode()])).hexdigest()[:16]
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    base = Path(chosen, "ascertain") if chosen else user_cache_path("ascertain", appauthor=False)
    return base / "kernels" / digest
