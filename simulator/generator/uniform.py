"""Uniform draws in bulk: the very numbers of `Generator.random`, in under half the time.

NumPy steps its PCG64 (O'Neill 2014) through a function pointer, and each step waits for the one
before. Here the step is inlined, the odd and even draws advance side by side, and a run of states
is turned into numbers by vector instructions.
"""

from ctypes import string_at
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel_part, lean_kernel
from ..prefetch import prefetch

Halves = tuple[np.uint64, np.uint64]  # of 128 bits: the low, then the high

_MULTIPLIER = np.uint64(0x4385DF649FCCF645), np.uint64(0x2360ED051FC65DA4)
_ZERO = np.uint64(0), np.uint64(0)
_BITS_OF_ONE = np.float64(1).view(np.uint64)
_RUN, _AHEAD, _DRAWS_A_CACHE_LINE = 32, 256, 8
_FEWEST = 500  # fewer draws do not repay the call


def uniforms(
    rng: np.random.Generator, rows: int, columns: int, *, by_column: bool = False
) -> Floats:
    """Filled a row at a time, or else `by_column`. Either way a row is contiguous."""
    source = rng.bit_generator
    if rows * columns < _FEWEST or type(source) is not np.random.PCG64 or _STATE_OFFSET < 0:
        return rng.random((columns, rows)).T.copy() if by_column else rng.random((rows, columns))
    draws = np.empty((rows, columns))
    lines = draws if by_column or rows == 1 else draws.reshape(1, -1)
    _fill(id(source) + _STATE_OFFSET, np.empty((2, _RUN), np.uint64), lines)
    return draws


def _state_offset() -> int:
    """Where a PCG64 object holds its state and increment, or −1 if not as four words, low first.

    They are stepped in place, since going through `state` takes as long as thousands of draws.
    """
    source = np.random.PCG64(0)
    source.random_raw()
    numbers = source.state["state"]
    words = [numbers[name] >> shift & 2**64 - 1 for name in ("state", "inc") for shift in (0, 64)]
    return string_at(id(source), source.__sizeof__()).find(np.array(words, np.uint64).tobytes())


_STATE_OFFSET = _state_offset()


@intrinsic  # type: ignore[untyped-decorator]
def _words_at(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], ir.IntType(64).as_pointer())

    return types.CPointer(types.uint64)(address), generate


@intrinsic  # type: ignore[untyped-decorator]
def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c in 128 bits, for which numba has no type."""
    halves = types.UniTuple(types.uint64, 2)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        shift = ir.IntType(128)(64)

        def joined(pair: Any) -> Any:
            low, high = (builder.zext(builder.extract_value(pair, k), shift.type) for k in (0, 1))
            return builder.or_(low, builder.shl(high, shift))

        a, b, c = map(joined, arguments)
        total = builder.add(builder.mul(a, b), c)
        parts = total, builder.lshr(total, shift)
        return context.make_tuple(
            builder, halves, [builder.trunc(p, ir.IntType(64)) for p in parts]
        )

    return halves(a, b, c), generate


@kernel_part
def _output(state: Halves) -> float:
    """Fold the halves together, rotate by the top six bits, and keep 53."""
    folded, turn = state[0] ^ state[1], state[1] >> np.uint64(58)
    bits = (folded >> turn) | (folded << (-turn & np.uint64(63)))
    # 52 are put under the exponent of 1, as few processors can convert a vector of integers.
    above_one = np.uint64(bits >> np.uint64(12) | _BITS_OF_ONE).view(np.float64)
    return above_one - 1.0 + (2.0**-53 if bits & np.uint64(1 << 11) else 0.0)


@lean_kernel
def _fill(address: int, states: NDArray[np.uint64], draws: Floats) -> None:
    """Fill `draws` by column from the state and increment at `address`, and move that state on."""
    words = _words_at(address)
    state, increment = (words[0], words[1]), (words[2], words[3])
    rows, columns = draws.shape
    leap, added = _MULTIPLIER, increment  # from one column to the next
    for _ in range(rows - 1):
        leap = _multiply_add(_MULTIPLIER, leap, _ZERO)
        added = _multiply_add(_MULTIPLIER, added, increment)
    twice, twice_added = _multiply_add(leap, leap, _ZERO), _multiply_add(leap, added, added)
    size = 0
    for row in range(rows):
        even = state = _multiply_add(_MULTIPLIER, state, increment)
        odd = _multiply_add(leap, state, added)
        for start in range(0, columns, _RUN):
            size = columns - start if columns - start < _RUN else _RUN
            for k in range(0, _RUN, _DRAWS_A_CACHE_LINE):
                prefetch(draws, row * columns + start + _AHEAD + k)
            for pair in range((size + 1) // 2):
                first, second = np.uint64(2 * pair), np.uint64(2 * pair + 1)
                states[0, first], states[1, first] = even
                states[0, second], states[1, second] = odd
                even = _multiply_add(twice, even, twice_added)
                odd = _multiply_add(twice, odd, twice_added)
            for k in range(size):
                draws[row, np.uint64(start + k)] = _output((states[0, k], states[1, k]))
    words[0], words[1] = states[0, size - 1], states[1, size - 1]
