"""The tuned decoder for multiple orders per job.

A carrier is one small vector, so an order costs one load and one store. Decoding empties each carrier as
it runs, which shows one that comes twice.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.batches import VALID
from cpu_fallback.toolkit.jit import aligned, inline, kernel, own
from cpu_fallback.toolkit.memory import choose, prefetch, raw
from cpu_fallback.toolkit.vectors import Lanes, load, splat, store
from cpu_fallback.tuned import TunedDecoder, in_range
from instances.mopj.model import MultiOrderShop
from instances.times import Array

# A carrier's fields. Orders come family by family, so its last order has the largest family, and the sum of
# the families is the count times that one only if they are all the same.
_WAFERS, _ORDERS, _FAMILIES, _LAST, _FIELDS = range(5)
# A family's row is that of `family_table`, then the position at which the family last ran.
_UNIT, _SETUP, _ADJUST, _AFTER, _LAST_SEEN, _ROW = range(6)


class _Scratch(NamedTuple):
    held: Array  # By carrier and field.
    kept: Array  # By field: all ones for a sum, and 0 for what an order replaces.
    families: Array


class Decoder(TunedDecoder[_Scratch]):
    def __init__(self, shop: MultiOrderShop, threads: int) -> None:
        super().__init__(shop, threads)
        self._shop, rows = shop, shop.family_of * _ROW
        self._words = own(np.column_stack([shop.sizes, np.ones(shop.orders), rows, rows]), np.uint32)

    def cost(self, detailed: bool) -> float:
        return self._shop.orders + 2 * self._shop.carriers

    def scratch(self) -> _Scratch:
        families = own(np.pad(self._shop.family_table, ((0, 0), (0, 1))))
        return _Scratch(
            aligned(self._shop.carriers * _FIELDS, np.uint32),
            own([-1, -1, -1, 0], np.int32).view(np.uint32),
            families,
        )

    def run(
        self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: _Scratch
    ) -> int:
        return _decode(*genes, values, check, self._words, self._shop.capacity, scratch)


@inline
def _add(scratch: _Scratch, words: Array, order: int, carrier: int, kept: Lanes) -> None:
    at = np.int64(carrier) * _FIELDS
    store(scratch.held, at, (load(scratch.held, at, _FIELDS) & kept) + load(words, order * _FIELDS, _FIELDS))


@inline
def _completions(sequence: Array, scratch: _Scratch, clock: int, capacity: int) -> tuple[int, bool]:
    """Also whether the genome is valid. Positions count from `clock`, by which no family has run lately."""
    table, held, now, completions, signs = raw(scratch.families), raw(scratch.held), 0, 0, 0
    empty = splat(0, load(scratch.kept, 0, _FIELDS))
    for position in range(len(sequence)):
        at = np.int64(raw(sequence)[position]) * _FIELDS
        wafers, orders, family = (
            np.int64(held[at + _WAFERS]),
            np.int64(held[at + _ORDERS]),
            np.int64(held[at + _LAST]),
        )
        signs |= (orders - 1) | (capacity - wafers) | (held[at + _FAMILIES] - orders * family)
        store(scratch.held, at, empty)
        gap = clock + position - table[family + _LAST_SEEN]
        table[family + _LAST_SEEN] = clock + position
        setup = choose(gap > 1, table[family + _SETUP], 0)
        adjustment = choose(gap > table[family + _AFTER], table[family + _ADJUST], 0)
        now += table[family + _UNIT] * wafers + setup + adjustment
        completions += now * orders
    return completions, signs >= 0


@kernel
def _decode(
    sequences: Array,
    assignments: Array,
    values: Array,
    check: bool,
    words: Array,
    capacity: int,
    scratch: _Scratch,
) -> int:
    orders, carriers, kept = len(words), sequences.shape[1], load(scratch.kept, 0, _FIELDS)
    for family in range(len(scratch.families)):
        scratch.families[family, _LAST_SEEN] = -carriers - 1
    for row in range(len(sequences)):
        value, valid, given = 0, False, raw(assignments[row])
        if in_range(sequences, row, carriers) and in_range(assignments, row, carriers):
            for first in range(0, orders - 7, 8):
                prefetch(sequences, (row + 2) * carriers + min(first, carriers))
                prefetch(assignments, (row + 2) * orders + first)
                for within in range(8):
                    _add(scratch, words, first + within, given[first + within], kept)
            for order in range(orders - orders % 8, orders):
                _add(scratch, words, order, given[order], kept)
            value, valid = _completions(sequences[row], scratch, 2 * row * carriers, capacity)
        raw(values)[row] = value
        if not valid:
            for at in range(len(scratch.held)):
                scratch.held[at] = 0
            if check:
                return row
    return VALID
