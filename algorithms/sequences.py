"""Compiled operators on one sequence, which every problem's genome starts with."""

from algorithms.randomness import Rng, below, two_places
from cpu_fallback.toolkit.jit import inline, routine
from cpu_fallback.toolkit.memory import raw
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


@routine
def order_crossover(rng: Rng, first: Array, second: Array, child: Array, scratch: Array) -> None:
    """Of two permutations: `first`, with the genes between two cuts in the order they have in `second`.

    `scratch` is twice as long as they are, and one more.
    """
    count, inside = len(first), raw(scratch)
    a, b = two_places(rng, count + 1)
    start, end = min(a, b), max(a, b)
    for gene in range(count):
        inside[gene] = 0
    for at in range(start, end):
        inside[raw(first)[at]] = 1
    # Every gene is written, and the place only moves on for one that belongs, so nothing branches.
    place = count
    for at in range(count):
        inside[place] = gene = raw(second)[at]
        place += inside[gene]
    copy(first, child)
    for at in range(end - start):
        raw(child)[start + at] = inside[count + at]
