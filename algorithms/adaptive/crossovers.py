"""Children of two genomes. Each kind keeps another trait of an order, since any may be what matters."""

import numpy as np

from algorithms.adaptive.moves import Moves
from algorithms.randomness import Rng, below, uniform
from algorithms.variation import renew
from instances.genes import ORDERS, Space
from instances.times import Array

ORDER, ADJACENCY, POSITION, MEAN = range(4)
KINDS = 4


def _as_items(space: Space, genes: Array, items: Array) -> None:
    """Each occurrence of a value gets a number of its own."""
    following, total = np.empty(space.values, np.int32), 0
    for value in range(space.values):
        following[value], total = total, total + space.counts[value]
    for place, gene in enumerate(genes):
        items[place] = following[int(gene)]
        following[int(gene)] += 1


def _fill(child: Array, taken: Array, source: Array, place: int, stop: int) -> None:
    """Up to `stop`, with the source's first items that are not yet taken."""
    at = 0
    while place < stop:
        child[place] = item = source[at]
        place, at, taken[item] = place + 1 - taken[item], at + 1, 1


def _by_order(ours: Array, theirs: Array, child: Array, start: int, stop: int) -> None:
    """Two-point crossover (Hartmann 1998). It keeps each precedence that both parents have."""
    taken = np.zeros(len(child), np.uint8)
    _fill(child, taken, ours, 0, start)
    _fill(child, taken, theirs, start, stop)
    _fill(child, taken, ours, stop, len(child))


def _by_adjacency(rng: Rng, ours: Array, theirs: Array, child: Array, start: int, stop: int) -> None:
    """A stretch of theirs goes to the front, or to where its first item was."""
    taken, place = np.zeros(len(child), np.uint8), 0
    for item in theirs[start:stop]:
        taken[item] = 1
    if below(rng, 2):
        for item in ours:
            if item == theirs[start]:
                break
            place += 1 - taken[item]
    _fill(child, taken, ours, 0, place)
    child[place : place + stop - start] = theirs[start:stop]
    _fill(child, taken, ours, place + stop - start, len(child))


def _by_position(rng: Rng, ours: Array, theirs: Array, child: Array, share: float) -> None:
    places = np.empty(len(child), np.int32)
    for place, item in enumerate(ours):
        child[place], places[item] = item, place
    for place, item in enumerate(theirs):
        if uniform(rng) < 0.7 * share:
            other = places[item]
            child[other], places[child[place]] = child[place], other
            child[place], places[item] = item, place


def _by_mean(ours: Array, theirs: Array, child: Array, share: float) -> None:
    """In the order of the items' weighted mean places."""
    keys, ahead = np.empty(len(child), np.int32), np.zeros(4 * len(child) + 1, np.int32)
    for place, item in enumerate(theirs):
        keys[item] = place
    for place, item in enumerate(ours):
        keys[item] = int(4 * (place + share * (keys[item] - place)))
        ahead[keys[item] + 1] += 1
    for key in range(1, len(ahead)):
        ahead[key] += ahead[key - 1]
    for item in ours:
        child[ahead[keys[item]]] = item
        ahead[keys[item]] += 1


def _cross_orders(space: Space, rng: Rng, kind: int, share: float, genes: Array, other: Array) -> None:
    items = np.empty((3, len(genes)), np.int32)
    ours, theirs, child = items[0], items[1], items[2]
    _as_items(space, genes, ours)
    _as_items(space, other, theirs)
    length = max(int(share * len(genes)), 1)
    start = below(rng, len(genes) - length + 1)
    if kind == ORDER:
        _by_order(ours, theirs, child, start, start + length)
    elif kind == ADJACENCY:
        _by_adjacency(rng, ours, theirs, child, start, start + length)
    elif kind == POSITION:
        _by_position(rng, ours, theirs, child, share)
    else:
        _by_mean(ours, theirs, child, share)
    for place, item in enumerate(ours):
        theirs[item] = int(genes[place])
    for place, item in enumerate(child):
        genes[place] = theirs[item]


def cross(moves: Moves, rng: Rng, kind: int, share: float, genes: Array, other: Array) -> None:
    """Give `genes` about this share of another genome."""
    for space, (start, stop) in zip(moves.spaces, moves.spans, strict=True):
        if space.kind in ORDERS:
            _cross_orders(space, rng, kind, share, genes[start:stop], other[start:stop])
        else:
            for place in range(start, stop):
                if uniform(rng) < share:
                    genes[place] = other[place]


def scramble(moves: Moves, rng: Rng, genes: Array) -> None:
    for space, (start, stop) in zip(moves.spaces, moves.spans, strict=True):
        renew(space, rng, genes[start:stop])
