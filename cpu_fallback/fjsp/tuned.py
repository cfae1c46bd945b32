"""The tuned flexible job shop decoder.

It is compiled apart for each kind of instance: an argument that is None removes the code that needs it.
"""

from typing import NamedTuple

import numpy as np

from compiler.numba.jit import aligned, aligned_copy, inline, kernel
from compiler.numba.memory import prefetch, raw
from compiler.numba.vectors import Lanes, alone, bits, first_lane, load, load_genes, splat, store
from cpu_fallback.batches import VALID
from cpu_fallback.fjsp.units import Units, copy_units, pack_units, take_units, time_type, wait_for_units
from cpu_fallback.tuned import GENES, TunedDecoder, clamp, in_range
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array

# A machine is a small vector: when it is free, then its load. One maximum and one sum update both.
_MACHINE = 4


class _Setups(NamedTuple):
    times: Array  # By the machine a job comes from, counted from 1, and the one it goes to.
    follows: Array  # By operation: the length of a row of `times`, or 0 if it is its job's first.
    on_job: bool


class _Scratch(NamedTuple):
    following: Array  # By job: its next operation.
    places: Array  # By operation: where its machine is in `floor`.
    cells: Array  # By operation: where its time is.
    rows: Array  # By operation: where its times start.
    ready: Array
    floor: Array
    released: Array


class Decoder(TunedDecoder[_Scratch]):
    def __init__(self, shop: FlexibleJobShop, threads: int) -> None:
        super().__init__(shop, threads)
        self._shop = shop
        self._units = pack_units(shop)
        self._setups = None
        self._first = aligned_copy(shop.first_operation, np.uint32)
        # An unchecked genome can count past the last operation, by at most its own length.
        self._room = 2 * shop.operations
        if shop.has_setups:
            follows = np.zeros(self._room, np.uint32)
            follows[1 : shop.operations] = (np.diff(shop.job_of) == 0) * shop.machines
            times = aligned_copy(np.roll(shop.setup_ticks, 1, axis=0), shop.durations.dtype)
            self._setups = _Setups(times, follows, shop.setup_on == "job")

    def cost(self, detailed: bool) -> float:
        return self._shop.operations * (15 if self._units else 3)

    def scratch(self) -> _Scratch:
        shop, released = self._shop, len(self._units.fresh) if self._units else 0
        return _Scratch(
            following=aligned(shop.jobs, np.uint32),
            places=aligned(self._room, np.uint32),
            cells=aligned(self._room, np.uint32),
            rows=aligned_copy(np.arange(shop.operations) * shop.machines, np.uint32),
            ready=aligned(shop.jobs, shop.durations.dtype),
            floor=aligned(shop.machines * _MACHINE, shop.durations.dtype),
            released=aligned(released, time_type(shop)),
        )

    def run(
        self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: _Scratch
    ) -> int:
        return _decode(
            *genes,
            values,
            detail,
            check,
            self._first,
            self._shop.durations,
            self._setups,
            self._units,
            scratch,
        )


@inline
def _place(
    job: int,
    durations: Array,
    setups: _Setups | None,
    units: Units | None,
    scratch: _Scratch,
    starts: Array | None,
    row: int,
) -> Lanes:
    """Schedule a job's next operation, and return its time in every lane."""
    operation = raw(scratch.following)[job]
    raw(scratch.following)[job] = operation + 1
    place = raw(scratch.places)[operation]
    machine, ready = load(scratch.floor, place, _MACHINE), raw(scratch.ready)[job]
    time = splat(raw(durations)[raw(scratch.cells)[operation]], machine)
    if setups is not None:
        came_from = raw(scratch.places)[max(operation - 1, 0)] // _MACHINE + 1
        setup = raw(setups.times)[came_from * raw(setups.follows)[operation] + place // _MACHINE]
        ready += setup * setups.on_job
        machine = machine + alone(setup * (not setups.on_job), machine)
    if units is not None:
        ready = wait_for_units(units, scratch.released, place // _MACHINE, ready)
    start = max(machine, alone(ready, machine))
    store(scratch.floor, place, start + time)
    raw(scratch.ready)[job] = first_lane(start + time)
    if units is not None:
        take_units(units, scratch.released, place // _MACHINE, first_lane(start), first_lane(start + time))
    if starts is not None:
        raw(starts)[row * len(durations) + clamp(operation, len(durations))] = first_lane(start)
    return time


@inline  # As a routine, it is 1.4 times slower with resources.
def _place_all(
    sequences: Array,
    assignments: Array,
    row: int,
    durations: Array,
    setups: _Setups | None,
    units: Units | None,
    scratch: _Scratch,
    starts: Array | None,
) -> bool:
    """Schedule a genome, and say whether all its machines are eligible: the others have a time of -1."""
    count = len(durations)
    signs, end = splat(0, load(scratch.floor, 0, _MACHINE)), (row + 1) * count
    for at in range(row * count, end - 7, 8):
        prefetch(sequences, at + 2 * count)
        prefetch(assignments, at + 2 * count)
        for within in range(8):
            signs = signs | _place(
                raw(sequences)[at + within], durations, setups, units, scratch, starts, row
            )
    for at in range(end - count % 8, end):
        signs = signs | _place(raw(sequences)[at], durations, setups, units, scratch, starts, row)
    return bits(signs < 0) == 0


@kernel
def _decode(
    sequences: Array,
    assignments: Array,
    values: Array,
    starts: Array | None,
    check: bool,
    first: Array,
    durations: Array,
    setups: _Setups | None,
    units: Units | None,
    scratch: _Scratch,
) -> int:
    (count, width), jobs = durations.shape, len(scratch.ready)
    following = raw(scratch.following)
    places = raw(scratch.places)
    cells = raw(scratch.cells)
    ready = raw(scratch.ready)
    zero = splat(0, load(scratch.floor, 0, _MACHINE))
    for row in range(len(sequences)):
        if not (in_range(sequences, row, jobs) and in_range(assignments, row, width)):
            if check:
                return row
            values[row, 0] = values[row, 1] = 0
            continue
        for at in range(0, count - GENES + 1, GENES):
            chosen = load_genes(assignments, row * count + at, GENES)
            store(scratch.places, at, chosen * _MACHINE)
            store(scratch.cells, at, load(scratch.rows, at, GENES) + chosen)
        for at in range(count - count % GENES, count):
            places[at], cells[at] = assignments[row, at] * _MACHINE, at * width + assignments[row, at]
        for job in range(jobs):
            following[job], ready[job] = first[job], 0
        for machine in range(width):
            store(scratch.floor, machine * _MACHINE, zero)
        if units is not None:
            copy_units(units.fresh, 0, scratch.released, 0, len(units.fresh))

        valid = _place_all(sequences, assignments, row, durations, setups, units, scratch, starts)
        if check:
            for job in range(jobs):
                valid &= following[job] == raw(first)[job + 1]
            if not valid:
                return row
        largest = zero
        for machine in range(width):
            largest = max(largest, load(scratch.floor, machine * _MACHINE, _MACHINE))
        store(scratch.floor, 0, largest)
        values[row, 0], values[row, 1] = scratch.floor[0], scratch.floor[1]
    return VALID
