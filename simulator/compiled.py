"""How a function becomes a compiled kernel.

Division by zero gives inf or NaN, as in NumPy. There is no fastmath, which would let results depend
on the processor.
"""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit
from numba.extending import register_jitable

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk."""
    dispatcher = njit(function, error_model="numpy")
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def kernel_part(function: Function) -> Function:
    """For what only kernels call, which then compiles faster. From Python it runs uncompiled."""
    return cast(Function, register_jitable(error_model="numpy")(function))
