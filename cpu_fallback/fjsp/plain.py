"""The reference flexible job shop decoder."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpu_fallback.batches import Reference
from cpu_fallback.terms.plain import around_breaks
from instances.fjsp.model import FlexibleJobShop
from instances.schedule import Schedule
from instances.times import Array

NEVER = np.iinfo(np.int64).max


class _Notes(NamedTuple):
    """More of a schedule, by row and operation."""

    ends: Array
    changeovers: Array
    held: Array  # The unit taken of each resource type.


class _Pools:
    """When each unit is released, by row, resource type and unit."""

    def __init__(self, shop: FlexibleJobShop, count: int) -> None:
        exists = np.arange(max(shop.units)) < np.array(shop.units)[:, None]
        self._uses, self._released = shop.uses, np.tile(np.where(exists, 0, NEVER), (count, 1, 1))

    def wait(self, machines: Array, start: Array) -> None:
        """Put each row's start off until a unit of each type that its machine needs is free."""
        self._needs = np.nonzero(self._uses[machines])
        self._units = self._released[self._needs]
        np.maximum.at(start, self._needs[0], self._units.min(axis=1).astype(start.dtype))

    def take(self, start: Array, end: Array) -> tuple[Array, Array, Array]:
        """Of those that are free, the one released last. Returns the rows, types and units."""
        row, kind = self._needs
        unit = np.where(self._units <= start[row, None], self._units, -1).argmax(axis=1)
        self._released[row, kind, unit] = end[row]
        return row, kind, unit


def state_size(shop: FlexibleJobShop, detailed: bool) -> int:
    return shop.operations + shop.jobs + shop.machines + len(shop.units) * max(shop.units, default=0)


def decode(
    shop: FlexibleJobShop,
    sequences: Array,
    machines: Array,
    starts: Array | None,
    notes: "_Notes | None" = None,
) -> Array:
    count, terms, kind = len(sequences), shop.terms, shop.durations.dtype
    rows, times = np.arange(count), shop.durations.take(machines + np.arange(shop.operations) * shop.machines)
    # Sorted by job, the places of a sequence are in the order of the operations.
    places = sequences.astype(shop.gene_types[0]).argsort(axis=1, kind="stable") * count + rows[:, None]

    def by_place(by_operation: Array) -> Array:
        table = np.empty((shop.operations, count), by_operation.dtype)
        table.ravel()[places] = by_operation
        return table

    # Each row's jobs, and its machines, are a stretch of one flat array.
    ready, free = np.tile(terms.release.astype(kind), count), np.zeros(count * shop.machines, kind)
    jobs, slots = sequences.T + rows * shop.jobs, (machines + rows[:, None] * shop.machines)
    came_from = (
        np.where(np.diff(shop.job_of, prepend=-1), shop.machines, np.roll(machines, 1, axis=1))
        if shop.has_setups
        else None
    )
    setups = None if came_from is None else by_place(shop.setup_ticks[came_from, machines].astype(kind))
    operations = by_place(np.arange(shop.operations)) if starts is not None or terms.has_changeovers else None
    family, pools = np.full(len(free), -1), _Pools(shop, count) if shop.has_resources else None
    for place, (job, slot, time) in enumerate(zip(jobs, by_place(slots), by_place(times), strict=True)):
        arrives, opens, changeover = ready.take(job), free.take(slot), 0
        operation = None if operations is None else operations[place]
        if setups is not None:
            (arrives if shop.setup_on == "job" else opens)[:] += setups[place]
        if terms.has_changeovers:
            changeover = shop.changeovers[slot % shop.machines, family[slot], terms.families[operation]]
            family[slot], opens = terms.families[operation], opens + changeover
        start = np.maximum(arrives, opens)
        if pools:
            pools.wait(slot % shop.machines, start)
        end = start + time
        for machine in np.unique(slot % shop.machines) if terms.has_breaks else ():
            there = slot % shop.machines == machine
            start[there], end[there] = around_breaks(terms, machine, start[there], time[there])
        ready[job] = free[slot] = end
        if pools:
            row, resource, unit = pools.take(start, end)
            if notes and operation is not None:
                notes.held[row, operation[row], resource] = unit
        if notes:
            notes.ends[rows, operation], notes.changeovers[rows, operation] = end, changeover
        if starts is not None:
            starts[rows, operation] = start
    load = np.zeros(len(free), kind)
    np.add.at(load, slots.ravel(), times.ravel())
    ends, by_row = ready.reshape(count, -1).astype(np.int64), load.reshape(count, -1)
    loads = {"max_load": by_row.max(axis=1), "total_load": by_row.sum(axis=1)}
    return np.column_stack(
        [loads[name] if name in loads else terms.value(name, ends) for name in shop.objectives]
    )


def schedules(shop: FlexibleJobShop, sequences: Array, machines: Array) -> Iterator[Schedule]:
    return (_schedule(shop, *genome) for genome in zip(sequences, machines, strict=True))


def _schedule(shop: FlexibleJobShop, sequence: Array, machines: Array) -> Schedule:
    operations = np.arange(shop.operations)
    starts, ends, changeovers = np.zeros((3, 1, shop.operations), np.int64)
    held = np.zeros((1, shop.operations, len(shop.units)), np.int16)
    values = decode(shop, sequence[None], machines[None], starts, _Notes(ends, changeovers, held))[0]
    steps = operations - shop.first_operation[shop.job_of]
    table = {
        "job": shop.job_of,
        "operation": steps,
        "machine": machines,
        "start": starts[0],
        "end": ends[0],
    }
    if shop.has_setups:
        table["setup"] = shop.setup_ticks[np.where(steps, np.roll(machines, 1), shop.machines), machines]
    if shop.terms.has_changeovers:
        table["changeover"] = changeovers[0]
    if shop.has_resources:
        lists = (
            [(kind, int(units[kind])) for kind in shop.needs[k]]
            for k, units in zip(machines, held[0], strict=True)
        )
        table["units"] = np.fromiter(lists, object, shop.operations)
    return Schedule(shop, {"sequence": sequence.tolist(), "machines": machines.tolist()}, values, table)


REFERENCE = Reference(decode, schedules, state_size)
