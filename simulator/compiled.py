"""The one way that a function becomes a compiled kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

from numba import njit

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk.

    Division by zero gives inf or NaN, as in NumPy. There is no fastmath, which would let results
    depend on the processor. A kernel may use the kernels and constants that its module imports.
    """
    dispatcher = njit(function, error_model="numpy")
    if function.__closure__ is None:  # the source does not say what a closure holds
        with suppress(OSError):  # nor is there always a source to read
            dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)
