"""Multiple orders per job as one function, which users' operators are compiled with."""

import numpy as np

from compiler.intrinsics import fail
from compiler.ir import Frozen
from cpu_fallback.translated import DecoderSpec
from instances.custom.recording import record
from instances.decoder_function import DecoderFunction
from instances.mopj.model import MultiOrderShop
from instances.times import Array


def decoder_spec(shop: MultiOrderShop) -> DecoderSpec:
    names = "sequence", "carriers", "sizes", "family_of", "families", "capacity"
    data = shop.sizes, shop.family_of, shop.family_table, shop.capacity
    return DecoderSpec(Frozen(DecoderFunction(_total, names, data, shop.spaces)), 3 * shop.genes + 20)


def _total(
    sequence: Array, carriers: Array, sizes: Array, family_of: Array, families: Array, capacity: int
) -> int:
    """It fails on a carrier that is mixed, overfull or empty."""
    wafers, orders, family = np.zeros((3, len(sequence)), np.int64)
    for order, carrier in enumerate(carriers):
        if orders[carrier] and family[carrier] != family_of[order]:
            fail()
        wafers[carrier] += sizes[order]
        orders[carrier] += 1
        family[carrier] = family_of[order]
    last_seen, end, total = np.full(len(families), -len(sequence) - 1, np.int64), 0, 0
    for place, carrier in enumerate(sequence):
        if not 0 < wafers[carrier] <= capacity:
            fail()
        unit, setup, adjustment, after = families[family[carrier]]
        gap, last_seen[family[carrier]] = place - last_seen[family[carrier]], place
        start = end + setup * (gap > 1) + adjustment * (gap > after)
        end = start + unit * wafers[carrier]
        record(carrier, 0, start, end)
        total += end * orders[carrier]
    return total
