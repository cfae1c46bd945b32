"""The moves of a walker, on a genome whose vectors lie end to end."""

from collections.abc import Callable
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from algorithms.adaptive.layout import Layout
from algorithms.choices import other_choice
from algorithms.randomness import Rng, below
from algorithms.reals import clipped, nudged
from algorithms.sequences import keep_precedences, move, reverse, swap
from algorithms.variation import Genome, OperatorSet
from compiler.numba.structs import Struct
from instances.base import Instance
from instances.genes import CHOICES, OPAQUE, PERMUTATION, REALS, Space
from instances.times import Array

MOVE, SWAP, REVERSE, BLOCK = range(4)
MOVE_AND_CHANGE, SWAP_BOTH = range(4, 6)  # These also touch the choices of the items that they move.
CHANGE, CHANGE_TWO, EXCHANGE, OWN, NUDGE, TRADE = range(6, 12)
JOIN_REVERSING, JOIN_MOVING, JOIN_SWAPPING = JOINS = range(12, 15)  # In `neighbours.py`.
NEXT, TO_EDGE, IN_BLOCK, REASSIGN = range(15, 19)  # In `graph.py`. Their reach is where the path ends:
LATEST, ANY_JOB = range(2)
_LONGEST_BLOCK = 5
_FLOAT = np.dtype(float)


class Move(Struct):
    """A row of `kinds`. For a change, the start and the length are in the list of free places."""

    kind: int
    start: int
    length: int
    reach: int
    items: int


class Moves(NamedTuple):
    spans: tuple[tuple[int, int], ...]  # Of the vectors.
    kinds: Array  # A row for each kind of move, vector and reach.
    choices: Space  # Of the whole genome.
    items: Array  # By an order's value: the place of its first choice.
    change: Callable[..., None] | None  # The problem's own move, and its tables.
    tables: object
    spaces: tuple[Space, ...]
    blind: int  # The kinds that need no records, which come first.
    joined: int  # The values of all permutations whose neighbours are remembered.


def list_moves(instance: Instance, operators: OperatorSet, layout: Layout | None, is_makespan: bool) -> Moves:
    spaces, starts = instance.spaces, np.cumsum([0, *(vector.length for vector in instance.genome)]).tolist()
    kinds: list[list[int]] = []
    items = [0]
    free: list[int] = []
    values = 0
    for space, (start, stop) in zip(spaces, pairwise(starts), strict=True):
        length = stop - start
        if space.kind == CHOICES:
            kinds += [
                [kind, len(free), len(space.free), 0, 0]
                for kind in (CHANGE, CHANGE_TWO, EXCHANGE)
                if len(space.free)
            ]
            free += (start + space.free).tolist()
        elif space.kind == OPAQUE:
            kinds += [[OWN, 0, 0, 0, 0]] * 3
        elif space.kind == REALS:  # Here the reach is how often the range is halved.
            kinds += [[NUDGE, start, length, reach, 0] for reach in (0, 2, 4, 7, 10, 14, 18)]
            kinds += [[TRADE, start, length, 0, 0]]
        elif np.count_nonzero(space.counts) > 1:
            reaches = sorted({min(3, length - 1), min(max(length // 6, 3), length - 1), length - 1})
            kinds += [[kind, start, length, reach, 0] for kind, reach in product((MOVE, SWAP), reaches)]
            kinds += [
                [kind, start, length, reach, 0] for kind, reach in product((REVERSE, BLOCK), reaches[-2:])
            ]
            if space.kind == PERMUTATION and layout is None:
                kinds += [
                    [kind, start, length, reach, values] for kind in JOINS for reach in (3, length // 5 + 3)
                ]
                values += space.values
            # A vector of choices of the same length is taken to have one for each item of the order.
            for other, (first, last) in zip(spaces, pairwise(starts), strict=True):
                if other.kind == CHOICES and last - first == length and len(other.free):
                    kinds += [
                        [kind, start, length, reach, len(items)]
                        for kind, reach in product((MOVE_AND_CHANGE, SWAP_BOTH), reaches[-2:])
                    ]
                    items += (first + space.counts.cumsum() - space.counts).tolist()
    kinds = kinds or [[SWAP, 0, 1, 0, 0]]
    blind = len(kinds)
    if layout and layout.is_shop:
        guided = [NEXT, TO_EDGE, IN_BLOCK, *[REASSIGN] * 2 * (layout.choices is not None)]
        ends = [LATEST, LATEST if is_makespan else ANY_JOB]
        kinds += [[kind, 0, 0, end, 0] for kind, end in product(guided, ends)]
    whole = _joined(spaces, np.diff(starts), np.array(free, np.int32))
    table = np.array(kinds, np.int32)
    return Moves(
        tuple(pairwise(starts)),
        table,
        whole,
        np.array(items, np.int32),
        operators.change,
        operators.tables if operators.change else None,
        spaces,
        blind,
        values,
    )


def _joined(spaces: tuple[Space, ...], lengths: Array, free: Array) -> Space:
    counts = [
        space.counts if space.kind == CHOICES else np.ones(length, np.int32)
        for space, length in zip(spaces, lengths, strict=True)
    ]
    whole = Space(CHOICES, 0, np.concatenate(counts), free)
    if all(space.first is None for space in spaces):
        return whole
    if all(space.options is None for space in spaces):
        pairs = zip(spaces, counts, strict=True)
        return whole._replace(
            first=np.concatenate([0 * each if space.first is None else space.first for space, each in pairs])
        )
    options = [
        np.concatenate([*map(np.arange, each)]) if space.options is None else space.options
        for space, each in zip(spaces, counts, strict=True)
    ]
    return whole._replace(first=np.append(0, whole.counts.cumsum()), options=np.concatenate(options))


def vectors_of(moves: Moves, genes: Array) -> Genome:
    return tuple(genes[start:stop] for start, stop in moves.spans)


def _as_decoded(space: Space, genes: Array) -> Array:
    """Beside reals, whole genes are held as floats too."""
    return genes.astype(np.int64) if genes.dtype == _FLOAT and space.bounds is None else genes


def decoded_vectors(moves: Moves, genes: Array) -> Genome:
    return tuple(
        _as_decoded(space, each) for space, each in zip(moves.spaces, vectors_of(moves, genes), strict=True)
    )


def _two_places(rng: Rng, genes: Array, start: int, length: int, reach: int) -> tuple[int, int]:
    """Within reach of each other, and with different genes if a few draws find such."""
    a = b = start
    for _ in range(4):
        a = start + below(rng, length)
        low, high = max(a - reach, start), min(a + reach, start + length - 1)
        b = low + below(rng, high - low)
        b = min(b + (b >= a), high)
        if genes[a] != genes[b]:
            break
    return a, b


def _choice_of(moves: Moves, genes: Array, start: int, items: int, place: int) -> int:
    """Where the choice is for the item at a place of an order."""
    found = moves.items[items + int(genes[place])]
    for at in range(start, place):
        found += genes[at] == genes[place]
    return found


def _allows(choices: Space, place: int, value: int) -> bool:
    if choices.options is None or choices.first is None:
        return 0 <= value - (0 if choices.first is None else choices.first[place]) < choices.counts[place]
    return value in choices.options[choices.first[place] : choices.first[place + 1]]


def change(choices: Space, rng: Rng, genes: Array, earlier: Array, place: int) -> None:
    """Of many choices few are any good, and the one that was last held there is likely among them."""
    if choices.counts[place] > 2 and earlier[place] != genes[place] and below(rng, 2):
        genes[place] = earlier[place]
    elif choices.counts[place] > 1:
        genes[place] = other_choice(choices, rng, place, genes[place])


def _exchange(choices: Space, genes: Array, a: int, b: int) -> bool:
    allowed = genes[a] != genes[b] and _allows(choices, a, genes[b]) and _allows(choices, b, genes[a])
    if allowed:
        swap(genes, a, b)
    return allowed


def _move_block(rng: Rng, genes: Array, a: int, b: int) -> None:
    """A few genes from a on, toward b."""
    size = min(2 + below(rng, _LONGEST_BLOCK - 1), abs(a - b))
    low, high = min(a, b), max(a, b)
    middle = low + size if a < b else high + 1 - size
    reverse(genes, low, middle - 1)
    reverse(genes, middle, high)
    reverse(genes, low, high)


def _move_reals(bounds: Array, rng: Rng, row: Move, genes: Array) -> tuple[int, int]:
    a = b = below(rng, len(genes))
    if row.kind == TRADE:
        b = below(rng, len(genes))
        genes[a], genes[b] = clipped(bounds[a], genes[b]), clipped(bounds[b], genes[a])
    else:
        genes[a] = nudged(bounds[a], rng, genes[a], row.reach)
        if below(rng, 2):  # Along a constraint, no place can move alone.
            b = below(rng, len(genes))
            genes[b] = nudged(bounds[b], rng, genes[b], row.reach)
    return row.start + min(a, b), row.start + max(a, b) + 1


def make_move(moves: Moves, rng: Rng, row: Move, genes: Array, earlier: Array, far: bool) -> tuple[int, int]:
    """Change `genes`, and return the range of places that may differ."""
    for space, (start, stop) in zip(moves.spaces, moves.spans, strict=True):
        if space.bounds is not None and row.kind >= NUDGE and row.start == start:
            return _move_reals(space.bounds, rng, row, genes[start:stop])
    return _move_whole(moves, rng, row, genes, earlier, far)


def mend(moves: Moves, genes: Array) -> None:
    """This only changes places between those that have changed."""
    for space, (start, stop) in zip(moves.spaces, moves.spans, strict=True):
        if space.before is not None:
            keep_precedences(space.before, genes[start:stop])


def _move_whole(
    moves: Moves, rng: Rng, row: Move, genes: Array, earlier: Array, far: bool
) -> tuple[int, int]:
    choices = moves.choices
    kind, start, length = row.kind, row.start, row.length
    if moves.change is not None and kind == OWN:
        moves.change(moves.tables, rng, vectors_of(moves, genes))
        return 0, len(genes)
    if kind >= CHANGE:
        a, b = choices.free[start + below(rng, length)], choices.free[start + below(rng, length)]
        if kind != EXCHANGE or not _exchange(choices, genes, a, b):
            change(choices, rng, genes, earlier, a)
        if kind == CHANGE_TWO:
            change(choices, rng, genes, earlier, b)
        return min(a, b), max(a, b) + 1
    a, b = _two_places(rng, genes, start, length, length - 1 if far else row.reach)
    low, high = min(a, b), max(a, b)
    if kind >= MOVE_AND_CHANGE:
        ours = theirs = _choice_of(moves, genes, start, row.items, a)
        if kind == SWAP_BOTH:
            _exchange(choices, genes, ours, theirs := _choice_of(moves, genes, start, row.items, b))
        else:
            change(choices, rng, genes, earlier, ours)
        low, high = min(low, ours, theirs), max(high, ours, theirs)
    if kind in (SWAP, SWAP_BOTH):
        swap(genes, a, b)
    elif kind == REVERSE:
        reverse(genes, low, high)
    elif kind == BLOCK:
        _move_block(rng, genes, a, b)
    else:
        move(genes, a, b)
    return low, high + 1
