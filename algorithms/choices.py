"""Compiled operators on a vector of choices."""

import numpy as np

from algorithms.randomness import Rng, below, random_bits
from compiler.numba.jit import inline, routine
from compiler.numba.memory import choose, raw
from instances.genes import Space
from instances.times import Array


@inline
def _option(first: Array | None, options: Array | None, place: int, index: int) -> int:
    if first is None:
        return index
    if options is None:
        return first[place] + index
    return options[first[place] + index]


@inline
def other_choice(space: Space, rng: Rng, place: int, current: int) -> int:
    """For a place that has a choice."""
    last = space.counts[place] - 1
    drawn = _option(space.first, space.options, place, below(rng, last))
    return _option(space.first, space.options, place, last) if drawn == current else drawn


@routine
def change_choice(space: Space, rng: Rng, genes: Array) -> None:
    if len(space.free):
        place = space.free[below(rng, len(space.free))]
        genes[place] = other_choice(space, rng, place, genes[place])


@routine
def random_choices(space: Space, rng: Rng, genes: Array) -> None:
    for place in range(len(genes)):
        genes[place] = _option(space.first, space.options, place, below(rng, space.counts[place]))


@routine
def mix_choices(rng: Rng, first: Array, second: Array, child: Array) -> None:
    """MPX: each place from either parent."""
    for start in range(0, len(child), 32):
        coins = np.int64(random_bits(rng))
        for at in range(start, min(start + 32, len(child))):
            raw(child)[at] = choose(coins >> (at - start) & 1 == 1, raw(first)[at], raw(second)[at])
