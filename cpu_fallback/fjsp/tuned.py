"""The tuned flexible job shop decoder.

It is compiled apart for each kind of instance: an argument that is None removes the code that needs it.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.batches import VALID
from cpu_fallback.fjsp.units import Units, copy_units, pack_units, take_units, wait_for_units
from cpu_fallback.jit import aligned, inline, kernel, own
from cpu_fallback.memory import prefetch, raw
from cpu_fallback.tuned import TunedDecoder, clamp
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array


class _Scratch(NamedTuple):
    following: Array  # By job: its next operation.
    jobs: Array  # By position.
    operations: Array  # By position.
    machines: Array  # By operation.
    times: Array  # By operation.
    delays: Array  # By operation: its setup.
    ready: Array
    free: Array
    load: Array
    released: Array


class Decoder(TunedDecoder):
    def __init__(self, shop: FlexibleJobShop, threads: int) -> None:
        super().__init__(threads)
        self._shop, self._units = shop, pack_units(shop)
        self._setup = own(shop.setup_ticks, shop.durations.dtype) if shop.has_setups else None
        self._first = own(shop.first_operation, np.uint32)

    def cost(self, detailed: bool) -> float:
        return self._shop.operations * (12 if self._units else 3)

    def scratch(self) -> _Scratch:
        shop, time = self._shop, self._shop.durations.dtype
        # An unchecked genome can count past a job's operations, by at most the genome's length.
        count = 2 * shop.operations
        indices = (aligned(size, np.uint32) for size in (shop.jobs, count, count, count))
        released = len(self._units.fresh) if self._units else 0
        times = (aligned(size, time) for size in (count, count, shop.jobs, shop.machines, shop.machines, released))
        return _Scratch(*indices, *times)

    def run(self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: Any) -> int:
        shop = self._shop
        on_job = shop.setup_on == "job"
        return _decode(*genes, values, detail, check, self._first, shop.durations, self._setup, on_job, self._units, scratch)


@inline
def _unpack(sequence: Array, machines: Array, first: Array, durations: Array, scratch: _Scratch) -> bool:
    """Look up all that does not depend on time, and say whether the genome is valid."""
    count, width = durations.shape
    jobs, following, chosen = raw(scratch.jobs), raw(scratch.following), raw(scratch.machines)
    changed = np.int32(0)
    for at in range(count):
        jobs[at] = job = clamp(sequence[at], len(first) - 1)
        changed = np.int32(changed | (job ^ sequence[at]))
    for at in range(count):
        chosen[at] = machine = clamp(machines[at], width)
        changed = np.int32(changed | (machine ^ machines[at]))
    for job in range(len(first) - 1):
        following[job] = first[job]
    least = 0
    for at in range(count):
        operation = following[jobs[at]]
        following[jobs[at]] = operation + 1
        raw(scratch.operations)[at] = operation
        raw(scratch.times)[at] = time = raw(durations)[at * width + chosen[at]]
        least |= time
    for job in range(len(first) - 1):
        changed = np.int32(changed | (following[job] ^ raw(first)[job + 1]))
    return changed == 0 and least >= 0


@kernel
def _decode(
    sequences: Array,
    assignments: Array,
    values: Array,
    starts: Array | None,
    check: bool,
    first: Array,
    durations: Array,
    setup: Array | None,
    on_job: bool,
    units: Units | None,
    scratch: _Scratch,
) -> int:
    count, width = durations.shape
    machines, delays = raw(scratch.machines), raw(scratch.delays)
    ready, free, load = raw(scratch.ready), raw(scratch.free), raw(scratch.load)
    for row in range(len(sequences)):
        if not _unpack(sequences[row], assignments[row], first, durations, scratch) and check:
            return row
        for at in range(0, count, 16):
            prefetch(sequences, (row + 1) * count + at)
            prefetch(assignments, (row + 1) * count + at)
        for job in range(len(scratch.ready)):
            ready[job] = 0
        for machine in range(width):
            free[machine] = load[machine] = 0
        if setup is not None:
            for operation in range(1, count):
                delays[operation] = raw(setup)[machines[operation - 1] * width + machines[operation]]
            for job in range(len(scratch.ready)):
                delays[first[job]] = 0
        if units is not None:
            copy_units(units.fresh, 0, scratch.released, 0, len(units.fresh))

        for at in range(count):
            job, operation = raw(scratch.jobs)[at], raw(scratch.operations)[at]
            machine, time = machines[operation], raw(scratch.times)[operation]
            if setup is None:
                start = max(ready[job], free[machine])
            elif on_job:
                start = max(ready[job] + delays[operation], free[machine])
            else:
                start = max(ready[job], free[machine] + delays[operation])
            if units is not None:
                start = wait_for_units(units, scratch.released, machine, start)
                take_units(units, scratch.released, machine, start, start + time)
            ready[job] = free[machine] = start + time
            load[machine] += time
            if starts is not None:
                raw(starts)[row * count + clamp(operation, count)] = start

        makespan = heaviest = 0
        for machine in range(width):
            makespan, heaviest = max(makespan, free[machine]), max(heaviest, load[machine])
        values[row, 0], values[row, 1] = makespan, heaviest
    return VALID
