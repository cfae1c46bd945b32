"""The tuned decoder for multiple orders per job.

A carrier is one word: its wafers, its orders and its family. An order then costs one load and one store.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.batches import VALID
from cpu_fallback.toolkit.jit import aligned, inline, kernel, own
from cpu_fallback.toolkit.memory import choose, prefetch, raw
from cpu_fallback.toolkit.vectors import load, store
from cpu_fallback.tuned import TunedDecoder, in_range, is_permutation
from instances.mopj.model import MultiOrderShop
from instances.times import Array

_WAFERS, _ORDERS, _FIELD = 32, 16, 0xFFFF
# A family's row is that of `family_table`, then the position at which the family last ran.
_UNIT, _SETUP, _ADJUST, _AFTER, _LAST_SEEN, _ROW = range(6)


class _Scratch(NamedTuple):
    held: Array  # By carrier.
    empty: Array  # Zeros to copy over it, which is quicker for a few than a call to clear it.
    families: Array
    seen: Array


class Decoder(TunedDecoder[_Scratch]):
    def __init__(self, shop: MultiOrderShop, threads: int) -> None:
        super().__init__(shop, threads)
        self._shop = shop
        self._words = own(shop.sizes << _WAFERS | 1 << _ORDERS | shop.family_of * _ROW)

    def cost(self, detailed: bool) -> float:
        return self._shop.orders + 2 * self._shop.carriers

    def scratch(self) -> _Scratch:
        shop = self._shop
        held, empty = (aligned(shop.carriers + -shop.carriers % 4, np.int64) for _ in range(2))
        families = own(np.pad(shop.family_table, ((0, 0), (0, 1))))
        return _Scratch(held, empty, families, aligned(shop.carriers + 1, np.uint8))

    def run(
        self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: _Scratch
    ) -> int:
        return _decode(*genes, values, check, self._words, self._shop.capacity, scratch)


@inline
def _completions(sequence: Array, held: Array, families: Array, clock: int) -> int:
    """Positions count from `clock`, which is far enough on that no family has run lately."""
    table, now, completions = raw(families), 0, 0
    for position in range(len(sequence)):
        word = held[sequence[position]]
        family = word & _FIELD
        gap = clock + position - table[family + _LAST_SEEN]
        table[family + _LAST_SEEN] = clock + position
        setup = choose(gap > 1, table[family + _SETUP], 0)
        adjustment = choose(gap > table[family + _AFTER], table[family + _ADJUST], 0)
        now += table[family + _UNIT] * (word >> _WAFERS) + setup + adjustment
        completions += now * (np.uint32(word) >> _ORDERS)
    return completions


@inline
def _is_packed(carriers: Array, words: Array, held: Array, capacity: int) -> bool:
    wrong = 0
    for order in range(len(words)):
        wrong |= held[carriers[order]] ^ words[order]
    wrong &= _FIELD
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
    capacity: int,
    scratch: _Scratch,
) -> int:
    held, empty, families, seen = scratch
    orders, carriers = len(words), sequences.shape[1]
    for family in range(len(families)):
        families[family, _LAST_SEEN] = -carriers - 1
    for row in range(len(sequences)):
        if not (in_range(sequences, row, carriers) and in_range(assignments, row, carriers)):
            if check:
                return row
            raw(values)[row] = 0
            continue
        for at in range(0, len(held), 4):
            prefetch(sequences, (row + 2) * carriers + at)
            prefetch(assignments, (row + 2) * orders + at * (orders // carriers + 1))
            store(held, at, load(empty, at, 4))
        for order in range(orders):
            carrier = raw(assignments)[row * orders + order]
            held[carrier] = (held[carrier] & ~_FIELD) + raw(words)[order]
        if check and not (
            is_permutation(sequences[row], seen)
            and _is_packed(assignments[row], words, held[:carriers], capacity)
        ):
            return row
        raw(values)[row] = _completions(sequences[row], held, families, 2 * row * carriers)
    return VALID
