"""The random numbers of each replicate."""

from collections.abc import Iterator
from itertools import accumulate, repeat
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

Words = NDArray[np.uint32]

# The constants of NumPy's SeedSequence, which is Melissa O'Neill's design.
_POOL = 4
_ENTROPY_HASH, _OUTPUT_HASH = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
_MIX_LEFT, _MIX_RIGHT = 0xCA01F9DD, 0x4973F715


def replicate_rng(seed: int, index: int, stream: int = 0) -> Generator:
    """The random numbers of one replicate. Tasks that share all three arguments share them."""
    return Generator(PCG64(SeedSequence(seed, spawn_key=(stream, index))))


def replicate_rngs(seed: int, indices: range, stream: int) -> Iterator[Generator]:
    """`replicate_rng` for each index below 2³², at a fifth of the cost.

    The index is the last word that a SeedSequence takes in, so that step and the output are
    worked out for all of them at once.
    """
    words_before = max(_words(seed), _POOL) + _words(stream)
    taken = _hashed(
        np.array(indices, np.uint32)[:, None], _POOL * words_before, _POOL, *_ENTROPY_HASH
    )
    pool = _folded(SeedSequence(seed, spawn_key=(stream,)).pool * _MIX_LEFT - taken * _MIX_RIGHT)
    output = _hashed(np.tile(pool, 2), 0, 2 * _POOL, *_OUTPUT_HASH)
    states = output.astype("<u4").view("<u8").astype(np.uint64)
    for index, state in zip(indices, states, strict=True):
        yield Generator(PCG64(_Hashed(state, seed, (stream, index))))  # type: ignore[arg-type]


class _Hashed(ISpawnableSeedSequence):
    """A SeedSequence whose state for a PCG64 is already known."""

    def __init__(self, state: NDArray[np.uint64], seed: int, key: tuple[int, int]) -> None:
        self._state, self._seed, self._key = state, seed, key
        self._whole: SeedSequence | None = None

    def generate_state(self, n_words: int, dtype: Any = np.uint64) -> NDArray[np.uint64]:
        return self._state

    def spawn(self, n_children: int) -> list[Any]:
        self._whole = self._whole or SeedSequence(self._seed, spawn_key=self._key)
        return self._whole.spawn(n_children)


def _words(number: int) -> int:
    return max(1, -(-int(number).bit_length() // 32))


def _hashed(words: Words, done: int, columns: int, first: int, factor: int) -> Words:
    """Each column has its own constants, which follow on from the `done` hashes before it."""
    start = first * pow(factor, done, 2**32) % 2**32
    series = accumulate(repeat(factor, columns), lambda a, b: a * b % 2**32, initial=start)
    constants = np.array(list(series), np.uint32)
    return _folded((words ^ constants[:-1]) * constants[1:])


def _folded(words: Words) -> Words:
    return np.asarray(words ^ (words >> 16), np.uint32)
