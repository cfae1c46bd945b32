"""The reference flexible job shop decoder."""

from collections.abc import Iterator

import numpy as np

from cpu_fallback.batches import Reference
from instances.fjsp.model import FlexibleJobShop
from instances.schedule import Schedule
from instances.times import Array

NEVER = np.iinfo(np.int64).max


def state_size(shop: FlexibleJobShop, detailed: bool) -> int:
    return shop.operations // 2 + shop.jobs + shop.machines + len(shop.units) * max(shop.units, default=0)


def decode(
    shop: FlexibleJobShop, sequences: Array, machines: Array, starts: Array | None, held: Array | None = None
) -> Array:
    """`held`, if given, gets the unit taken by row, operation and resource type."""
    rows = np.arange(len(sequences))
    following = np.tile(shop.first_operation[:-1], (len(rows), 1))
    came_from = np.full((len(rows), shop.jobs), shop.machines)
    ready = np.zeros((len(rows), shop.jobs), np.int64)
    free, load = np.zeros((2, len(rows), shop.machines), np.int64)
    exists = np.arange(max(shop.units, default=0)) < np.array(shop.units, int)[:, None]
    released = np.tile(np.where(exists, 0, NEVER), (len(rows), 1, 1))
    for job in sequences.T:
        operation = np.minimum(following[rows, job], shop.operations - 1)  # An unchecked genome may overrun.
        machine = machines[rows, operation]
        setup = shop.setup_ticks[came_from[rows, job], machine]
        if shop.setup_on == "machine":
            start = np.maximum(ready[rows, job], free[rows, machine] + setup)
        else:
            start = np.maximum(ready[rows, job] + setup, free[rows, machine])
        time = shop.durations[operation, machine]
        if shop.has_resources:
            row, kind = np.nonzero(shop.uses[machine])
            units = released[row, kind]
            np.maximum.at(start, row, units.min(axis=1))
            unit = np.where(units <= start[row, None], units, -1).argmax(axis=1)
            released[row, kind, unit] = (start + time)[row]
            if held is not None:
                held[row, operation[row], kind] = unit
        ready[rows, job] = free[rows, machine] = start + time
        load[rows, machine] += time
        following[rows, job] += 1
        came_from[rows, job] = machine
        if starts is not None:
            starts[rows, operation] = start
    return np.column_stack([free.max(axis=1), load.max(axis=1)])


def schedules(shop: FlexibleJobShop, sequences: Array, machines: Array) -> Iterator[Schedule]:
    return (_schedule(shop, *genome) for genome in zip(sequences, machines, strict=True))


def _schedule(shop: FlexibleJobShop, sequence: Array, machines: Array) -> Schedule:
    operations = np.arange(shop.operations)
    starts, held = (
        np.zeros((1, shop.operations), np.int64),
        np.zeros((1, shop.operations, len(shop.units)), np.int16),
    )
    values = decode(shop, sequence[None], machines[None], starts, held)[0]
    steps = operations - shop.first_operation[shop.job_of]
    table = {
        "job": shop.job_of,
        "operation": steps,
        "machine": machines,
        "start": starts[0],
        "end": starts[0] + shop.durations[operations, machines],
    }
    if shop.has_setups:
        table["setup"] = shop.setup_ticks[np.where(steps, np.roll(machines, 1), shop.machines), machines]
    if shop.has_resources:
        lists = (
            [(kind, int(units[kind])) for kind in shop.needs[k]]
            for k, units in zip(machines, held[0], strict=True)
        )
        table["units"] = np.fromiter(lists, object, shop.operations)
    return Schedule(shop, {"sequence": sequence.tolist(), "machines": machines.tolist()}, values, table)


REFERENCE = Reference(decode, schedules, state_size)
