"""The reference decoder for multiple orders per job."""

from collections.abc import Iterator

import numpy as np

from cpu_fallback.batches import Reference
from instances.mopj.model import MultiOrderShop
from instances.schedule import Schedule
from instances.times import Array


def state_size(shop: MultiOrderShop, detailed: bool) -> int:
    return 4 * (shop.orders + 4 * shop.carriers)


def _carriers(shop: MultiOrderShop, sequences: Array, carriers: Array) -> dict[str, Array]:
    """Columns by row and position."""
    rows = np.arange(len(sequences))[:, None]
    slots, taken = (carriers + rows * shop.carriers).ravel(), sequences + rows * shop.carriers
    count, sizes = sequences.size, np.tile(shop.sizes.astype(float), len(rows))
    wafers = np.bincount(slots, sizes, count).take(taken).astype(np.int64)
    orders, families = np.bincount(slots, minlength=count).take(taken), np.zeros(count, np.intp)
    families[slots] = np.tile(shop.family_of, len(rows))
    family, gap = families.take(taken), np.empty(sequences.shape[::-1], np.int32)
    last_seen = np.full(len(rows) * shop.families, -shop.carriers - 1, np.int32)
    for position, here in enumerate(np.ascontiguousarray((family + rows * shop.families).T)):
        gap[position], last_seen[here] = position - last_seen.take(here), position
    gap = gap.T
    unit, setup, adjustment, after = (column.take(family) for column in shop.family_table.T)
    setup, adjustment = setup * (gap > 1), adjustment * (gap > after)
    end = (setup + adjustment + unit * wafers).cumsum(axis=1)
    times = {"setup": setup, "adjustment": adjustment, "start": end - unit * wafers, "end": end}
    return {"family": family, "orders": orders, "wafers": wafers, **times}


def decode(shop: MultiOrderShop, sequences: Array, carriers: Array, _: None) -> Array:
    columns = _carriers(shop, sequences, carriers)
    return (columns["end"] * columns["orders"]).sum(axis=1, keepdims=True)


def schedules(shop: MultiOrderShop, sequences: Array, carriers: Array) -> Iterator[Schedule]:
    return (_schedule(shop, *genome) for genome in zip(sequences, carriers, strict=True))


def _schedule(shop: MultiOrderShop, sequence: Array, carriers: Array) -> Schedule:
    table = {"carrier": sequence} | {
        key: rows[0] for key, rows in _carriers(shop, sequence[None], carriers[None]).items()
    }
    values = (table["end"] * table["orders"]).sum(keepdims=True)
    table["orders"] = np.fromiter((np.flatnonzero(carriers == each).tolist() for each in sequence), object)
    return Schedule(shop, {"sequence": sequence.tolist(), "carriers": carriers.tolist()}, values, table)


REFERENCE = Reference(decode, schedules, state_size)
