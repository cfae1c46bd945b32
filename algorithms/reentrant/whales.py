"""The compiled parts of IDWSA: the distance, the guide, the position move and the three neighbourhoods."""

from algorithms.randomness import Rng, below, stream, two_places, uniform
from algorithms.sequences import copy, fill, move, reverse, swap
from compiler.numba.jit import inline, kernel, routine
from compiler.numba.memory import cell, raw
from compiler.numba.vectors import load, select, splat, total
from instances.times import Array

_LANES = 16
_MOST_COUNTED = 1 << 14  # So that 16 bits hold a sum.


@routine
def agreement(orders: Array, a: int, b: int) -> int:
    """The paper's "distance": the positions at which two rows of step orders agree."""
    length, count = orders.shape[1], 0
    whole = length - length % _LANES
    for first in range(0, whole, _MOST_COUNTED):
        counts = splat(0, load(orders, 0, _LANES))
        for at in range(first, min(first + _MOST_COUNTED, whole), _LANES):
            counts = select(
                load(orders, a * length + at, _LANES) == load(orders, b * length + at, _LANES),
                counts + 1,
                counts,
            )
        count += total(counts)
    for at in range(whole, length):
        count += orders[a, at] == orders[b, at]
    return count


@inline
def _dominates(keys: Array, a: int, b: int) -> bool:
    worse = better = False
    for k in range(keys.shape[1]):
        worse, better = worse | (keys[a, k] > keys[b, k]), better | (keys[a, k] < keys[b, k])
    return better and not worse


@kernel
def find_guides(keys: Array, orders: Array, guides: Array, seed: int, first: int) -> None:
    """For each whale from `first`: the most agreeing of those that dominate it (ties at random), or -1."""
    for row in range(len(guides)):
        rng, most, ties, guides[row] = cell(stream(seed, first + row)), -1, 0, -1
        for other in range(len(keys)):
            if _dominates(keys, other, first + row):
                count = agreement(orders, other, first + row)
                if count >= most:
                    ties, most = 1 + ties * (count == most), count
                    guides[row] = other if below(rng, ties) == 0 else guides[row]


@routine
def position_move(rng: Rng, giver: Array, kept: Array, other: Array, child: Array, scratch: Array) -> None:
    """`kept` positions come from `giver`. The rest take the job of `other` if unused, or a random one."""
    unused, slot, count = raw(scratch[0]), raw(scratch[1]), 0
    fill(scratch[1], -1)
    for at in range(len(child)):
        if not kept[at]:
            unused[count], slot[giver[at]], count = giver[at], count, count + 1
    for at in range(len(child)):
        if kept[at]:
            child[at] = giver[at]
        else:
            taken, count = slot[other[at]] if slot[other[at]] >= 0 else below(rng, count), count - 1
            child[at] = job = unused[taken]
            unused[taken], slot[unused[count]] = unused[count], taken
            slot[job] = -1


@kernel
def make_children(
    whales: Array, parents: Array, children: Array, seed: int, first: int, scratch: Array
) -> None:
    """A row of `parents` is the giver and the other of a position move, or a whale and -1 for a neighbour."""
    for row in range(len(children)):
        rng, child = cell(stream(seed, first + row)), children[row]
        if parents[row, 1] >= 0:
            for at in range(len(child)):
                scratch[2, at] = uniform(rng) < 0.5
            position_move(rng, whales[parents[row, 0]], scratch[2], whales[parents[row, 1]], child, scratch)
            continue
        copy(whales[parents[row, 0]], child)
        (a, b), kind = two_places(rng, len(child)), below(rng, 3)
        if kind == 0:
            swap(child, a, b)
        elif kind == 1:
            move(child, max(a, b), min(a, b))
        else:
            reverse(child, min(a, b), max(a, b))
