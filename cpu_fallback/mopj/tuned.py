"""The tuned decoder for multiple orders per job.

A carrier is one word: its wafers, its orders and its family. An order then costs one load and one store.
"""

from typing import Any

import numpy as np

from cpu_fallback.batches import VALID
from cpu_fallback.jit import aligned, inline, kernel, own
from cpu_fallback.memory import prefetch, raw
from cpu_fallback.mopj.plain import family_table
from cpu_fallback.tuned import TunedDecoder, clamp, is_permutation
from instances.mopj.model import MultiOrderShop
from instances.times import Array

_WAFERS, _ORDERS, _FIELD = 32, 16, 0xFFFF


class Decoder(TunedDecoder):
    def __init__(self, shop: MultiOrderShop, threads: int) -> None:
        super().__init__(threads)
        self._shop, self._families = shop, own(family_table(shop))
        self._words = own(shop.sizes << _WAFERS | 1 << _ORDERS | shop.family_of)

    def cost(self, detailed: bool) -> float:
        return self._shop.orders + 2 * self._shop.carriers

    def scratch(self) -> tuple[Array, ...]:
        shop = self._shop
        held, last_seen = aligned(shop.carriers, np.int64), aligned(shop.families, np.int64)
        return held, last_seen, aligned(shop.orders, np.uint32), aligned(shop.carriers + 1, np.uint8)

    def run(self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: Any) -> int:
        return _decode(*genes, values, check, self._words, self._families, self._shop.capacity, *scratch)


@inline
def _is_packed(carriers: Array, words: Array, held: Array, capacity: int) -> bool:
    wrong = 0
    for order in range(len(words)):
        carrier = clamp(carriers[order], len(held))
        wrong |= (carrier ^ carriers[order]) | ((raw(held)[carrier] ^ words[order]) & _FIELD)
    for carrier in range(len(held)):
        wrong |= (held[carrier] == 0) | (held[carrier] >> _WAFERS > capacity)
    return wrong == 0


@kernel
def _decode(
    sequences: Array,
    assignments: Array,
    values: Array,
    check: bool,
    words: Array,
    families: Array,
    capacity: int,
    held: Array,
    last_seen: Array,
    genes: Array,
    seen: Array,
) -> int:
    orders, carriers, table = len(words), len(held), raw(families)
    for row in range(len(sequences)):
        for at in range(0, orders, 16):
            prefetch(assignments, (row + 2) * orders + at)
        for carrier in range(carriers):
            held[carrier] = 0
        for family in range(len(last_seen)):
            last_seen[family] = -carriers - 1
        for order in range(orders):
            genes[order] = clamp(assignments[row, order], carriers)
        for order in range(orders):
            held[genes[order]] = (held[genes[order]] & ~_FIELD) + words[order]
        if check and not (is_permutation(sequences[row], seen) and _is_packed(assignments[row], words, held, capacity)):
            return row

        for position in range(carriers):
            genes[position] = clamp(sequences[row, position], carriers)
        now = completions = 0
        for position in range(carriers):
            word = held[genes[position]]
            family = word & _FIELD
            gap = position - last_seen[family]
            last_seen[family] = position
            # Masks from the sign bit, since a branch here cannot be predicted.
            setup = table[4 * family + 1] & ((1 - gap) >> 63)
            adjustment = table[4 * family + 2] & ((table[4 * family + 3] - gap) >> 63)
            now += table[4 * family] * (word >> _WAFERS) + setup + adjustment
            completions += now * (word >> _ORDERS & _FIELD)
        raw(values)[row] = completions
    return VALID
