"""The tuned decoder for multiple orders per job.

A carrier is one small vector, so an order costs one load and one store. Decoding empties each carrier as
it runs, which shows one that comes twice.
"""

from typing import NamedTuple

import numpy as np

from compiler.numba.jit import aligned, aligned_copy, inline, kernel
from compiler.numba.memory import choose, prefetch, raw
from compiler.numba.vectors import Lanes, bits, load, splat, store
from cpu_fallback.batches import VALID
from cpu_fallback.tuned import TunedDecoder, in_range
from instances.mopj.model import MultiOrderShop
from instances.times import Array

# A carrier's fields. Orders come family by family, so that of its last order is its largest family.
_WAFERS, _ORDERS, _TIME, _FAMILY, _FIELDS = range(5)
# A family's row is that of `family_table`, but starts with the position after which it needs adjusting.
_DUE, _SETUP, _ADJUST, _AFTER, _ROW = range(5)
_KEPT, _LEAST, _MOST = (_FIELDS * row for row in range(3))


class _Shop(NamedTuple):
    words: Array  # By order and field.
    rules: Array  # By field: a mask that clears what an order replaces; then the least and the most allowed.
    # Of the orders' families. Counted by each carrier's largest, it is more if one holds two.
    family_sum: int


class _Scratch(NamedTuple):
    held: Array  # By carrier and field.
    families: Array


class Decoder(TunedDecoder[_Scratch]):
    def __init__(self, shop: MultiOrderShop, threads: int) -> None:
        super().__init__(shop, threads)
        rows, times = shop.family_of * _ROW, shop.sizes * shop.family_table[shop.family_of, 0]
        self._instance = shop
        kind = np.uint32 if max(times.sum(), shop.sizes.sum(), shop.capacity) < 2**32 else np.uint64
        ones = int(np.iinfo(kind).max)
        self._shop = _Shop(
            aligned_copy(np.column_stack([shop.sizes, np.ones_like(rows), times, rows]), kind),
            aligned_copy(
                np.array([ones, ones, ones, 0, 0, 1, 0, 0, shop.capacity, ones, ones, ones], kind), kind
            ),
            int(rows.sum()),
        )

    def cost(self, detailed: bool) -> float:
        return self._instance.orders + 2 * self._instance.carriers

    def scratch(self) -> _Scratch:
        held = aligned(self._instance.carriers * _FIELDS, self._shop.words.dtype)
        return _Scratch(held, aligned_copy(self._instance.family_table))

    def run(
        self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: _Scratch
    ) -> int:
        return _decode(*genes, values, check, self._shop, scratch)


@inline
def _add(scratch: _Scratch, words: Array, order: int, carrier: int, kept: Lanes) -> None:
    at = np.int64(carrier) * _FIELDS
    store(scratch.held, at, (load(scratch.held, at, _FIELDS) & kept) + load(words, order * _FIELDS, _FIELDS))


@inline
def _completions(sequence: Array, shop: _Shop, scratch: _Scratch, clock: int) -> tuple[np.int64, bool]:
    """Also whether the genome is valid. Positions count from `clock`, by which every family is due."""
    table, held = raw(scratch.families), raw(scratch.held)
    least = most = floor = load(shop.rules, _LEAST, _FIELDS)
    now = completions = family_sum = np.int64(0)
    before = np.int64(-1)
    for position in range(len(sequence)):
        at = np.int64(raw(sequence)[position]) * _FIELDS
        fields = load(scratch.held, at, _FIELDS)
        least, most = min(least, fields), max(most, fields)
        orders, family = np.int64(held[at + _ORDERS]), np.int64(held[at + _FAMILY])
        now += np.int64(held[at + _TIME])
        store(scratch.held, at, splat(0, floor))
        now += choose(family != before, table[family + _SETUP], 0)
        now += choose(clock + position > table[family + _DUE], table[family + _ADJUST], 0)
        table[family + _DUE], before = clock + position + table[family + _AFTER], family
        completions += now * orders
        family_sum += family * orders
    outside = bits((least < floor) | (most > load(shop.rules, _MOST, _FIELDS)))
    return completions, not outside and family_sum == shop.family_sum


@kernel
def _decode(
    sequences: Array, assignments: Array, values: Array, check: bool, shop: _Shop, scratch: _Scratch
) -> int:
    words, kept = shop.words, load(shop.rules, _KEPT, _FIELDS)
    orders, carriers = len(words), sequences.shape[1]
    for family in range(len(scratch.families)):
        scratch.families[family, _DUE] = -1
    for row in range(len(sequences)):
        value, valid, given = np.int64(0), False, raw(assignments[row])
        if in_range(sequences, row, carriers) and in_range(assignments, row, carriers):
            for first in range(0, orders - 7, 8):
                prefetch(sequences, (row + 2) * carriers + min(first, carriers))
                prefetch(assignments, (row + 2) * orders + first)
                for within in range(8):
                    _add(scratch, words, first + within, given[first + within], kept)
            for order in range(orders - orders % 8, orders):
                _add(scratch, words, order, given[order], kept)
            value, valid = _completions(sequences[row], shop, scratch, 2 * row * carriers)
        raw(values)[row] = value
        if not valid:
            for at in range(len(scratch.held)):
                scratch.held[at] = 0
            if check:
                return row
    return VALID
