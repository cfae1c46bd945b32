"""Random numbers for compiled code (SplitMix64; Steele, Lea and Flood 2014).

A generator is one word, behind a pointer or in an array. Each row of a batch seeds its own, so that
results do not depend on how rows are shared among threads.
"""

import numpy as np

from compiler.numba.jit import inline, routine
from compiler.numba.memory import raw
from instances.times import Array

Rng = Array  # Or a pointer from `cell`, which is indexed in the same way.

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inline
def _mixed(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def stream(seed: int, row: int) -> np.uint64:
    """A generator's first state. Keep it with `cell`."""
    return _mixed(np.uint64(seed) + np.uint64(row) * _GOLDEN)


@inline
def random_bits(rng: Rng) -> np.uint64:
    rng[0] += _GOLDEN
    return _mixed(np.uint64(rng[0]))


@inline
def below(rng: Rng, count: int) -> np.int64:
    """An integer from 0 to `count` - 1."""
    return np.int64((random_bits(rng) >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))


@inline
def uniform(rng: Rng) -> float:
    """A number above 0, up to 1."""
    return (np.int64(random_bits(rng) >> np.uint64(11)) + 1) * 2.0**-53


@inline
def two_places(rng: Rng, count: int) -> tuple[int, int]:
    """Two integers below `count` that differ, if they can."""
    first = below(rng, count)
    second = below(rng, count - 1)
    return first, min(second + (second >= first), count - 1)


@routine
def shuffle(rng: Rng, genes: Array) -> None:
    row = raw(genes)
    for last in range(len(genes) - 1, 0, -1):
        other = below(rng, last + 1)
        row[last], row[other] = row[other], row[last]
