"""Compiled operators on one sequence."""

import numpy as np

from algorithms.randomness import Rng, below, random_bits, two_places
from compiler.numba.jit import inline, routine
from compiler.numba.memory import choose, raw
from instances.precedences import Precedences
from instances.times import Array


@routine
def copy(source: Array, target: Array) -> None:
    for at in range(source.size):
        raw(target)[at] = raw(source)[at]


@routine
def fill(target: Array, value: float) -> None:
    for at in range(target.size):
        raw(target)[at] = value


@routine
def move(genes: Array, source: int, target: int) -> None:
    """Take the gene at `source` out, and put it back so that it stands at `target`."""
    row = raw(genes)
    gene = row[source]
    for at in range(source, target):
        row[at] = row[at + 1]
    for at in range(source, target, -1):
        row[at] = row[at - 1]
    row[target] = gene


@routine
def place_of(genes: Array, gene: int) -> int:
    place = 0
    while raw(genes)[place] != gene:
        place += 1
    return place


@inline
def swap(genes: Array, a: int, b: int) -> None:
    row = raw(genes)
    row[a], row[b] = row[b], row[a]


@routine
def reverse(genes: Array, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        swap(genes, first + step, last - step)


@routine
def move_or_swap(rng: Rng, genes: Array) -> None:
    a, b = two_places(rng, len(genes))
    if below(rng, 2):
        move(genes, a, b)
    else:
        swap(genes, a, b)


def two_cuts(rng: Rng, count: int) -> tuple[int, int]:
    """The start and the end of a stretch of one or more of `count` genes."""
    a, b = two_places(rng, count + 1)
    return min(a, b), max(a, b)


def order_crossover(rng: Rng, first: Array, second: Array, child: Array, start: int = 0) -> None:
    """Of two permutations from `start`: `first`, with a stretch in the order that it has in `second`."""
    place, end = two_cuts(rng, len(first))
    inside = np.zeros(start + len(first), np.uint8)
    for at in range(place, end):
        inside[first[at]] = 1
    child[:] = first
    # Every gene is written, and the place only moves on for one that belongs, so nothing branches.
    at = 0
    while place < end:
        gene = second[at]
        belongs = inside[gene]
        child[place] = gene
        place, at = place + belongs, at + 1


def keep_precedences(before: Precedences, genes: Array) -> None:
    """As `precedences.delayed`."""
    places, taken = np.empty(before.order.max() + 1, np.int32), np.zeros(len(genes) + 1, np.int32)
    for at, gene in enumerate(genes):
        places[int(gene)] = at
    for first, second in before.arcs:
        places[second] = max(places[first], places[second])
    for item in before.order:
        taken[places[item] + 1] += 1
    for at in range(len(genes)):
        taken[at + 1] += taken[at]
    for item in before.order:
        genes[taken[places[item]]] = item
        taken[places[item]] += 1


@routine
def ipox(rng: Rng, keeper: Array, other: Array, child: Array, side: int, sides: Array, rest: Array) -> None:
    """Each value draws a side. Those on `side` keep their places from `keeper`, and the others fill in,
    in their order in `other`. The last two are scratch: by value, and one longer than the genes.
    """
    for start in range(0, len(sides), 32):
        coins = np.int64(random_bits(rng))
        for value in range(start, min(start + 32, len(sides))):
            raw(sides)[value] = coins >> (value - start) & 1
    place = 0
    for at in range(len(child)):
        raw(rest)[place] = gene = raw(other)[at]
        place += raw(sides)[gene] ^ side
    place = 0
    for at in range(len(child)):
        gene = raw(keeper)[at]
        raw(child)[at] = choose(raw(sides)[gene] == side, gene, raw(rest)[place])
        place += raw(sides)[gene] ^ side
