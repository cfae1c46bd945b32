"""Choosing parents."""

import numpy as np

from algorithms.randomness import stream, two_below
from cpu_fallback.toolkit.memory import cell, choose
from cpu_fallback.toolkit.workplace import Workplace
from instances.times import Array


def tournament(place: Workplace, scores: Array, count: int, size: int, seed: int, first: int = 0) -> Array:
    """The winners of `count` tournaments, numbered from `first`, each among `size` random rows."""
    winners = place.empty((count,), np.int64)
    place.run(_tournament, count, 5 * size, scores, winners, size, seed, first)
    return winners


def _tournament(row: int, scores: Array, winners: Array, size: int, seed: int, first: int) -> None:
    rng = cell(stream(seed, first + row))
    winner, least = 0, scores[0]
    for drawn in range(0, size, 2):
        a, b = two_below(rng, len(scores))
        a = choose(drawn + 1 < size and scores[b] < scores[a], b, a)
        winner = choose(drawn == 0 or scores[a] < least, a, winner)
        least = scores[winner]
    winners[row] = winner
