"""Resource units for compiled code: each type's release times, kept sorted in vectors.

The earliest is then the first, and taking the best-fitting unit needs no search and no branch.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.fjsp.plain import binding_types
from cpu_fallback.jit import inline, own
from cpu_fallback.memory import raw
from cpu_fallback.vectors import load, select, shift_in, store
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array

LANES = 16


class Units(NamedTuple):
    first_need: Array  # By machine: its range in `needs`.
    needs: Array  # Where each needed type starts in `fresh`.
    width: int  # Numbers for each type.
    fresh: Array  # Release times at the start: 0, and never for the padding.


def pack_units(shop: FlexibleJobShop) -> Units | None:
    """None if no resource can ever delay an operation."""
    kinds = binding_types(shop)
    if not kinds:
        return None
    counts = np.array(shop.units)[kinds]
    width = int(counts.max() // LANES + 1) * LANES
    fresh = np.where(np.arange(width) < counts[:, None], 0, np.iinfo(shop.durations.dtype).max)
    uses = shop.uses[:, kinds]
    first_need = own(np.append(0, uses.sum(1).cumsum()), np.uint32)
    return Units(first_need, own(np.nonzero(uses)[1] * width, np.uint32), width, own(fresh.ravel(), shop.durations.dtype))


@inline
def copy_units(source: Array, source_at: int, target: Array, target_at: int, count: int) -> None:
    for at in range(0, count, LANES):
        store(target, target_at + at, load(source, source_at + at, LANES))


@inline
def wait_for_units(units: Units, released: Array, machine: int, start: int) -> int:
    for need in range(raw(units.first_need)[machine], raw(units.first_need)[machine + 1]):
        start = max(start, raw(released)[raw(units.needs)[need]])
    return start


@inline
def take_units(units: Units, released: Array, machine: int, start: int, end: int) -> None:
    """Of each needed type, drop the last time that is at most `start`, and insert `end`."""
    for need in range(raw(units.first_need)[machine], raw(units.first_need)[machine + 1]):
        at = np.int64(raw(units.needs)[need])
        last = at + units.width - LANES
        while True:
            times = load(released, at, LANES)
            # A type's last number is always padding, so it can stand for what follows it.
            following = shift_in(times, raw(released)[at + LANES] if at < last else raw(units.fresh)[at + LANES - 1])
            store(released, at, select(following <= start, times, min(following, max(times, end))))
            if at == last:
                break
            at += LANES
