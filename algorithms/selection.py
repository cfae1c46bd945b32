"""Choosing parents."""

import numpy as np

from algorithms.randomness import below, stream
from cpu_fallback.toolkit.jit import kernel
from cpu_fallback.toolkit.memory import cell, choose, raw
from cpu_fallback.toolkit.threads import by_rows
from instances.times import Array


def tournament(scores: Array, count: int, size: int, seed: int, threads: int, first: int = 0) -> Array:
    """The winners of `count` tournaments, numbered from `first`, each among `size` random rows."""
    winners = np.empty(count, np.int64)
    by_rows(
        lambda rows: _tournament(scores, winners[rows], size, seed, first + rows.start),
        count,
        8 * size,
        threads,
    )
    return winners


@kernel
def _tournament(scores: Array, winners: Array, size: int, seed: int, first: int) -> None:
    for row in range(len(winners)):
        rng = cell(stream(seed, first + row))
        winner = below(rng, len(scores))
        for _ in range(size - 1):
            rival = below(rng, len(scores))
            winner = choose(raw(scores)[rival] < raw(scores)[winner], rival, winner)
        winners[row] = winner
