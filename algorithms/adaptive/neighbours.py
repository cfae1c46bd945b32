"""Moves that put two items of a permutation side by side, because they are near, or have lately stood so.

Where the cost lies between neighbours, as in a route, few of all other pairs are worth a trial.
"""

import numpy as np

from algorithms.adaptive.moves import JOIN_MOVING, JOIN_REVERSING, Move
from algorithms.randomness import Rng, below
from algorithms.sequences import reverse
from instances.base import Instance
from instances.genes import PERMUTATION
from instances.times import Array

KEPT = 8


def _distances(given: object, items: int) -> Array | None:
    """A square table with nothing on its diagonal. One more row is taken for a depot's, which comes first."""
    if (
        not isinstance(given, np.ndarray | list | tuple)
        or not np.iterable(given)
        or len(given) - items not in (0, 1)
    ):
        return None
    try:
        table = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        return None
    if table.ndim != 2 or len(table) != len(table.T) or table.diagonal().any():
        return None
    return table[-items:, -items:]


def nearest(instance: Instance) -> Array | None:
    """By the values of a model's one permutation, if its data has one table of their distances."""
    pairs = zip(instance.spaces, instance.genome, strict=True)
    orders = [(space.values, vector.length) for space, vector in pairs if space.kind == PERMUTATION]
    if len(orders) != 1 or orders[0][1] <= KEPT:
        return None
    (values, items), data = orders[0], getattr(instance, "data", {})
    if (
        len(tables := [table for each in data.values() if (table := _distances(each, items)) is not None])
        != 1
    ):
        return None
    both_ways = tables[0] + tables[0].T
    np.fill_diagonal(both_ways, np.inf)
    found = np.zeros((values, KEPT), np.int32)
    found[-items:] = both_ways.argsort(axis=1, kind="stable")[:, :KEPT] + values - items
    return found


def _remember(known: Array, rng: Rng, other: int) -> None:
    is_new = True
    for each in known:
        is_new &= each != other
    if is_new:
        known[below(rng, len(known))] = other


def remember(neighbours: Array, rng: Rng, row: Move, genes: Array, place: int) -> None:
    """The two on either side of a cut before `place`. `row` is any move on their permutation."""
    if row.start < place < row.start + row.length:
        a, b = int(genes[place - 1]), int(genes[place])
        _remember(neighbours[row.items + a], rng, b)
        _remember(neighbours[row.items + b], rng, a)


def _place_of(genes: Array, value: int) -> int:
    """Without a branch, so that it is vectorised. 0 if there is none."""
    found = 0
    for place in range(len(genes)):
        found += place * (genes[place] == value)
    return found


def _trade(genes: Array, first: int, one: int, last: int, other: int, turns: int) -> None:
    """The `one` genes from `first` change places with the `other` up to `last`.

    `turns` has a bit for each of the two that is reversed too.
    """
    reverse(genes, first, last)
    reverse(genes, first + other, last - one)
    if not turns & 1:
        reverse(genes, last - one + 1, last)
    if not turns & 2:
        reverse(genes, first, first + other - 1)


def join(neighbours: Array, rng: Rng, row: Move, whole: Array) -> tuple[int, int]:
    """Returns the range of places that may differ."""
    genes = whole[row.start : row.start + row.length]
    a = b = 0
    for _ in range(8):
        a = below(rng, len(genes))
        b = _place_of(genes, neighbours[row.items + int(genes[a]), below(rng, KEPT)])
        if abs(a - b) > 1:
            break
    a, b = min(a, b), max(a, b)
    if b - a < 2:
        a, b = 0, len(genes) - 1
        reverse(genes, a, b)
        return row.start, row.start + len(genes)
    if row.kind == JOIN_REVERSING:
        first = a + below(rng, 2)
        reverse(genes, first, last := first + b - a - 1)
        return row.start + first, row.start + last + 1
    size, other = 1 + below(rng, 1 + below(rng, row.reach)), 0
    if row.kind != JOIN_MOVING:
        other = size if below(rng, 2) else 1 + below(rng, 1 + below(rng, row.reach))
    # One stays. The other leads a stretch to either side of it, which takes the place of `other` genes.
    stays, goes = (a, b) if below(rng, 2) else (b, a)
    after, onward = below(rng, 2), below(rng, 2)
    room = b - a if (goes == a) == (onward == 1) else len(genes) - goes if onward else goes + 1
    size = min(size, room)
    start = goes if onward else goes - size + 1
    if after:
        gap = stays + 1
        other = min(other, (start if stays < goes else len(genes)) - gap)
    else:
        other = min(other, stays - (0 if stays < goes else start + size))
        gap = stays - other
    turn, other_turn = int(after != onward), below(rng, 2)
    if stays < goes:
        first, last = gap, start + size - 1
        _trade(genes, first, other, last, size, other_turn + 2 * turn)
    else:
        first, last = start, gap + other - 1
        _trade(genes, first, size, last, other, turn + 2 * other_turn)
    return row.start + first, row.start + last + 1
