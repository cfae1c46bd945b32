"""The inner level of HIWO-DE: differential evolution of random keys, for many allocations at once."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.randomness import below, random_bits, stream, two_places
from algorithms.sequences import copy
from compiler.numba.jit import inline, kernel, routine
from compiler.numba.memory import cell, choose, raw
from instances.times import Array


class Vectors(NamedTuple):
    """Rows go weed by weed, and columns are carriers."""

    keys: Array
    sequences: Array  # The carriers by rising key.
    values: Array
    places: Array  # Each carrier's place in its sequence.
    shifts: Array  # How far it moved in the last generation.
    widest: Array  # The farthest that it has moved in one generation.


class Rates(NamedTuple):
    scale: float  # F1
    crossover: float  # CR
    theorem: bool
    learning: bool


@routine
def _sort(order: Array, keys: Array) -> None:
    """Shell's sort, which is quick when the order is nearly right, as a parent's is for its child."""
    gap, row = 1, raw(order)
    while gap * 100 < len(order):
        gap = 3 * gap + 1
    while gap:
        for at in range(gap, len(order)):
            item, place = row[at], at
            key = keys[item]
            while place >= gap and keys[row[place - gap]] > key:
                row[place], place = row[place - gap], place - gap
            row[place] = item
        gap //= 3


@inline
def _apply_theorem(keys: Array, families: Array) -> None:
    """Within each family, the least key goes to the first carrier, and so on."""
    for at in range(1, len(families)):
        key, place = keys[at], at
        while place and keys[place - 1] > key and raw(families)[place - 1] == raw(families)[at]:
            keys[place], place = keys[place - 1], place - 1
        keys[place] = key


@kernel
def make_trials(
    vectors: Vectors,
    families: Array,
    bests: Array,
    rates: Rates,
    keys: Array,
    sequences: Array,
    seed: int,
    start: int,
    stop: int,
) -> None:
    """Mutation toward each weed's best, and crossover, for rows `start` to `stop`."""
    size, length = len(keys) // len(families), keys.shape[1]
    threshold = int(rates.crossover * 2**16)
    for row in range(start, stop):
        rng, weed = cell(stream(seed, row)), row // size
        a, b = two_places(rng, size)
        own = raw(vectors.keys[row])
        best = raw(vectors.keys[weed * size + bests[weed]])
        trial = raw(keys[row])
        first, second = raw(vectors.keys[weed * size + a]), raw(vectors.keys[weed * size + b])
        forced, word = below(rng, length), np.int64(0)
        for at in range(length):
            word = word >> 16 if at & 3 else np.int64(random_bits(rng))
            shift, step = raw(vectors.shifts)[row * length + at], first[at] - second[at]
            if not rates.learning:
                step *= rates.scale
            else:
                step = abs(step) * math.sin(math.pi * shift / vectors.widest[row, at]) if shift else 0.0
            taken = choose((word & 0xFFFF >= threshold) | (at == forced), 1, 0)
            trial[at] = own[at] + taken * (rates.scale * (best[at] - own[at]) + step)
        if rates.theorem:
            _apply_theorem(trial, families[weed])
        copy(vectors.sequences[row], sequences[row])
        _sort(sequences[row], trial)


@kernel
def keep_better(vectors: Vectors, keys: Array, sequences: Array, values: Array, together: int) -> None:
    """Each `together` rows share one history: that of their mean, held as their sum."""
    for row in range(len(keys)):
        places, shifts = raw(vectors.places[row]), raw(vectors.shifts[row - row % together])
        if values[row] <= vectors.values[row]:
            vectors.values[row] = values[row]
            copy(keys[row], vectors.keys[row])
            copy(sequences[row], vectors.sequences[row])
        for place in range(keys.shape[1]):
            carrier = raw(vectors.sequences)[row * keys.shape[1] + place]
            shifts[carrier] = place - places[carrier] + (shifts[carrier] if row % together else 0)
            places[carrier] = place
    for row in range(len(keys)):
        copy(vectors.shifts[row - row % together], vectors.shifts[row])
        shifts, widest = raw(vectors.shifts[row]), raw(vectors.widest[row])
        for carrier in range(keys.shape[1]):
            widest[carrier] = max(widest[carrier], abs(shifts[carrier]))
