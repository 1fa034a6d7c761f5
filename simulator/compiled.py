"""How a function becomes a compiled kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import get_ident
from typing import cast

from numba import njit
from numba.core import event

from .kernel_cache import KernelCache
from .kernel_parts import Function
from .kernel_parts import kernel_part as kernel_part

# Kernels that pass over everyone several times take this many at once, which stay in the cache.
BLOCK = 2048


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk.

    Division by zero gives inf or NaN, as in NumPy. There is no fastmath, which would let results
    depend on the processor. A kernel may use the kernels and constants that its module imports.
    """
    return _compiled(function, allocates=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array: it fills those that it is given, and returns only numbers.

    Without numba's reference counts it compiles in half the time, and is cheaper to call.
    """
    return _compiled(function, allocates=False)


@contextmanager
def on_compiling(callback: Callable[[], object]) -> Iterator[None]:
    """Call back whenever a kernel has not been found in the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if get_ident() == thread:
                callback()

        def on_end(self, _: object) -> None:
            pass

    thread = get_ident()
    with event.install_listener("numba:compile", Listener()):
        yield


def _compiled(function: Function, *, allocates: bool) -> Function:
    dispatcher = njit(function, error_model="numpy", no_cfunc_wrapper=True, _nrt=allocates)
    if function.__closure__ is None:  # the source does not say what a closure holds
        with suppress(OSError):  # nor is there always a source to read
            dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)
