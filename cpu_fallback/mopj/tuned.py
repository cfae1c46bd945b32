"""The tuned decoder for multiple orders per job.

A carrier is one word: its wafers, its orders and its family. An order then costs one load and one store.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.batches import VALID
from cpu_fallback.jit import aligned, inline, kernel, own, routine
from cpu_fallback.memory import choose, prefetch, raw
from cpu_fallback.mopj.plain import family_table
from cpu_fallback.tuned import TunedDecoder, in_range, is_permutation
from instances.mopj.model import MultiOrderShop
from instances.times import Array

_WAFERS, _ORDERS, _FIELD = 32, 16, 0xFFFF


class _Scratch(NamedTuple):
    held: Array  # A word for each carrier.
    halves: Array  # The same memory in 32 and in 16 bits, so that a part of a word is one load.
    fields: Array
    last_seen: Array  # By family.
    seen: Array


class Decoder(TunedDecoder):
    def __init__(self, shop: MultiOrderShop, threads: int) -> None:
        super().__init__(threads)
        self._shop, self._families = shop, own(family_table(shop).T)
        self._words = own(shop.sizes << _WAFERS | 1 << _ORDERS | shop.family_of)

    def cost(self, detailed: bool) -> float:
        return self._shop.orders + 2 * self._shop.carriers

    def scratch(self) -> _Scratch:
        shop = self._shop
        held, last_seen = aligned(shop.carriers, np.int64), aligned(shop.families, np.int64)
        return _Scratch(held, held.view(np.uint32), held.view(np.uint16), last_seen, aligned(shop.carriers + 1, np.uint8))

    def run(self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: Any) -> int:
        return _decode(*genes, values, check, self._words, self._families, self._shop.capacity, scratch)


@inline
def _is_packed(carriers: Array, words: Array, held: Array, capacity: int) -> bool:
    wrong = 0
    for order in range(len(words)):
        wrong |= (held[carriers[order]] ^ words[order]) & _FIELD
    for carrier in range(len(held)):
        wrong |= (held[carrier] == 0) | (held[carrier] >> _WAFERS > capacity)
    return wrong == 0


@inline
def _run(carrier: int, position: int, table: Any, scratch: _Scratch) -> tuple[int, int]:
    """The time that a carrier takes at a position, and its orders."""
    family, orders = raw(scratch.fields)[4 * carrier], raw(scratch.fields)[4 * carrier + 1]
    gap = position - raw(scratch.last_seen)[family]
    raw(scratch.last_seen)[family] = position
    setup = choose(gap > 1, table[1][family], 0)
    adjustment = choose(gap > table[3][family], table[2][family], 0)
    return table[0][family] * raw(scratch.halves)[2 * carrier + 1] + setup + adjustment, orders


@routine
def _completions(sequences: Array, assignments: Array, row: int, words: Array, families: Array, scratch: _Scratch) -> int:
    orders, carriers, held = len(words), len(scratch.held), raw(scratch.held)
    for order in range(orders):
        carrier = raw(assignments)[row * orders + order]
        held[carrier] = (held[carrier] & ~_FIELD) + raw(words)[order]
    table = raw(families[0]), raw(families[1]), raw(families[2]), raw(families[3])
    sequence, now, completions = raw(sequences[row]), 0, 0
    for first in range(0, carriers - 3, 4):
        prefetch(sequences, (row + 2) * carriers + first)
        prefetch(assignments, (row + 2) * orders + first * (orders // carriers + 1))
        for within in range(4):
            time, count = _run(sequence[first + within], first + within, table, scratch)
            now += time
            completions += now * count
    for position in range(carriers - carriers % 4, carriers):
        time, count = _run(sequence[position], position, table, scratch)
        now += time
        completions += now * count
    return completions


@kernel
def _decode(
    sequences: Array, assignments: Array, values: Array, check: bool, words: Array, families: Array, capacity: int, scratch: _Scratch
) -> int:
    held, last_seen, seen = scratch.held, scratch.last_seen, scratch.seen
    carriers = len(held)
    for row in range(len(sequences)):
        if not (in_range(sequences, row, carriers) and in_range(assignments, row, carriers)):
            if check:
                return row
            raw(values)[row] = 0
            continue
        for carrier in range(carriers):
            held[carrier] = 0
        for family in range(len(last_seen)):
            last_seen[family] = -carriers - 1
        raw(values)[row] = _completions(sequences, assignments, row, words, families, scratch)
        if check and not (is_permutation(sequences[row], seen) and _is_packed(assignments[row], words, held, capacity)):
            return row
    return VALID
