"""Resource units for compiled code: each type's release times, kept sorted in vectors.

The earliest is then the first, and taking the best-fitting unit needs no search and no branch.
"""

from typing import NamedTuple

import numpy as np

from compiler.numba.jit import aligned_copy, inline
from compiler.numba.memory import raw
from compiler.numba.vectors import load, select, shift_in, splat, store
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array

LANES = 16


class Units(NamedTuple):
    first_need: Array  # By machine: its range in `needs`.
    needs: Array  # Where each needed type starts in `fresh`.
    width: int  # Numbers for each type.
    fresh: Array  # Release times at the start: 0, and never for the padding.


def time_type(shop: FlexibleJobShop) -> np.dtype:
    """The narrowest signed type that holds every time of a schedule."""
    return np.dtype(np.int16) if shop.horizon < 2**15 - 1 else shop.durations.dtype


def pack_units(shop: FlexibleJobShop) -> Units | None:
    """None if no resource can ever delay an operation."""
    kinds = shop.binding_types
    if not kinds:
        return None
    counts = np.array(shop.units)[kinds]
    width = int(counts.max() // LANES + 1) * LANES
    fresh = np.where(np.arange(width) < counts[:, None], 0, np.iinfo(time_type(shop)).max)
    uses = shop.uses[:, kinds]
    first_need = aligned_copy(np.append(0, uses.sum(1).cumsum()), np.uint32)
    return Units(
        first_need,
        aligned_copy(np.nonzero(uses)[1] * width, np.uint32),
        width,
        aligned_copy(fresh.ravel(), time_type(shop)),
    )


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
def _exchange(released: Array, at: int, following: int, start: int, end: int) -> None:
    times = load(released, at, LANES)
    shifted = shift_in(times, following)
    # Written so that every lane is stored: the next load would have to wait for a masked store.
    store(released, at, min(shifted, max(times, select(shifted <= start, splat(0, times), end))))


@inline
def take_units(units: Units, released: Array, machine: int, start: int, end: int) -> None:
    """Of each needed type, drop the last time that is at most `start`, and insert `end`."""
    never = raw(units.fresh)[units.width - 1]
    for need in range(raw(units.first_need)[machine], raw(units.first_need)[machine + 1]):
        first = np.int64(raw(units.needs)[need])
        if units.width > LANES:
            for at in range(first, first + units.width - LANES, LANES):
                _exchange(released, at, raw(released)[at + LANES], start, end)
        _exchange(released, first + units.width - LANES, never, start, end)
