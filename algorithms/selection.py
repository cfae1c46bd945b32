"""Choosing parents."""

import numpy as np

from algorithms.randomness import below, stream
from compiler.numba.memory import cell, choose
from compiler.runtime.executor import Executor
from instances.times import Array


def tournament(executor: Executor, scores: Array, count: int, size: int, seed: int, first: int = 0) -> Array:
    """The winners of `count` tournaments, numbered from `first`, each among `size` random rows."""
    winners = executor.empty((count,), np.int64)
    executor.run(_tournament, count, 5 * size, scores, winners, size, seed, first)
    return winners


def _tournament(row: int, scores: Array, winners: Array, size: int, seed: int, first: int) -> None:
    rng = cell(stream(seed, first + row))
    winner = below(rng, len(scores))
    least = scores[winner]
    for _ in range(size - 1):
        rival = below(rng, len(scores))
        winner, least = choose(scores[rival] < least, rival, winner), min(least, scores[rival])
    winners[row] = winner
