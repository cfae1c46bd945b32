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


def state_size(shop: FlexibleJobShop, detailed: bool) -> int:
    return shop.operations // 2 + shop.jobs + shop.machines + len(shop.units) * max(shop.units, default=0)


def decode(
    shop: FlexibleJobShop,
    sequences: Array,
    machines: Array,
    starts: Array | None,
    notes: "_Notes | None" = None,
) -> Array:
    rows, terms = np.arange(len(sequences)), shop.terms
    following = np.tile(shop.first_operation[:-1], (len(rows), 1))
    came_from = np.full((len(rows), shop.jobs), shop.machines)
    ready, family = np.tile(terms.release, (len(rows), 1)), np.full((len(rows), shop.machines), -1)
    free, load = np.zeros((2, len(rows), shop.machines), np.int64)
    exists = np.arange(max(shop.units, default=0)) < np.array(shop.units, int)[:, None]
    released = np.tile(np.where(exists, 0, NEVER), (len(rows), 1, 1))
    for job in sequences.T:
        operation = np.minimum(following[rows, job], shop.operations - 1)  # An unchecked genome may overrun.
        machine = machines[rows, operation]
        setup = shop.setup_ticks[came_from[rows, job], machine]
        changeover = 0
        if terms.has_changeovers:
            changeover = shop.changeovers[machine, family[rows, machine], terms.families[operation]]
            family[rows, machine] = terms.families[operation]
        if shop.setup_on == "machine":
            start = np.maximum(ready[rows, job], free[rows, machine] + changeover + setup)
        else:
            start = np.maximum(ready[rows, job] + setup, free[rows, machine] + changeover)
        time = shop.durations[operation, machine]
        if shop.has_resources:
            row, kind = np.nonzero(shop.uses[machine])
            units = released[row, kind]
            np.maximum.at(start, row, units.min(axis=1))
        end = start + time
        for k in np.unique(machine) if terms.has_breaks else ():
            there = machine == k
            start[there], end[there] = around_breaks(terms, k, start[there], time[there])
        if shop.has_resources:
            unit = np.where(units <= start[row, None], units, -1).argmax(axis=1)
            released[row, kind, unit] = end[row]
            if notes:
                notes.held[row, operation[row], kind] = unit
        if notes:
            notes.ends[rows, operation], notes.changeovers[rows, operation] = end, changeover
        ready[rows, job] = free[rows, machine] = end
        load[rows, machine] += time
        following[rows, job] += 1
        came_from[rows, job] = machine
        if starts is not None:
            starts[rows, operation] = start
    loads = {"max_load": load.max(axis=1), "total_load": load.sum(axis=1)}
    return np.column_stack(
        [loads[name] if name in loads else terms.value(name, ready) for name in shop.objectives]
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
