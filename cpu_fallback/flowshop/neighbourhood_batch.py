"""The insertion neighbourhoods of 32 sequences at once: one lane for each sequence.

A short sequence alone leaves many lanes idle, and spends a quarter of its time on its heads and tails.
Here no lane idles, but the tables are 32 times as large, so it only pays while they fit the cache.
"""

from typing import NamedTuple

import numpy as np

from compiler.numba.jit import aligned, aligned_copy, inline, kernel, routine
from compiler.numba.memory import prefetch, raw
from compiler.numba.vectors import Lanes, load, splat, store, store_where
from cpu_fallback.flowshop.transposition import (
    AT_ONCE,
    LANES,
    Groups,
    fetch,
    group_machines,
    lane_type,
    turn,
    unpack,
)
from cpu_fallback.tuned import clamp
from instances.flowshop.model import FlowShop
from instances.times import Array

_STEPS = 4  # New positions that share their loads and stores.
_MOVED = 16  # Old positions whose results are one store.
_PAIR = 2 * LANES
_MOST_CELLS, _MOST_JOBS = 4096, 200
# Of a new position: the head and the end on the machine before, and the makespan so far.
_Pass = tuple[Lanes, Lanes, Lanes]
_Tile = tuple[int, int]  # Its first old position, and its first new one.


class Tables(NamedTuple):
    """Each cell is a vector. The second direction is the mirrored shop, in which earlier becomes later."""

    groups: Groups
    times: Array  # By direction, position and machine.
    shared: Array  # By direction, the number of jobs done and machine: heads.
    moved: Array  # By old position and machine: the time of that position's job, and the head without it.
    stripe: Array  # By machine and step: the time of the job that is passed, and the tail after it.
    results: Array  # By step and old position.
    turned: Array  # By pair of steps, lane, step and old position.
    offsets: Array
    lanes: Array


def suits(shop: FlowShop) -> bool:
    return lane_type(shop) is np.uint16 and shop.cells <= _MOST_CELLS and shop.jobs <= _MOST_JOBS


def new_tables(shop: FlowShop) -> Tables:
    groups, cells = group_machines(shop, fitted=False), (shop.machines, LANES)
    padded = len(groups.words) * len(groups.machines)
    return Tables(
        groups=groups,
        times=aligned((2, shop.jobs, *cells), np.uint16),
        shared=aligned((2, shop.jobs + 1, *cells), np.uint16),
        moved=aligned(max(2 * shop.cells, padded) * LANES, np.uint16),
        stripe=aligned((shop.machines, _STEPS, 2, LANES), np.uint16),
        results=aligned(_STEPS * _MOVED * LANES, np.uint16),
        turned=aligned((_STEPS, _MOVED * LANES), np.uint16),
        offsets=aligned(LANES, np.uint32),
        lanes=aligned_copy(range(_MOVED), np.int32),
    )


@inline
def _fill(tables: Tables, sequences: Array) -> None:
    groups, jobs, row = tables.groups, sequences.shape[1], tables.times[0, 0].size
    for position in range(jobs):
        for lane in range(LANES):
            tables.offsets[lane] = clamp(raw(sequences)[lane * jobs + position], jobs) * len(groups.row)
        for group in range(len(groups.words)):
            fetch(groups, group * groups.words[0].size, tables.offsets, 0, 1, tables.results, 0)
            unpack(groups, tables.results, 0, tables.moved, group * len(groups.machines) * LANES)
        for k in range(0, row, LANES):
            time = load(tables.moved, k, LANES)
            store(tables.times[0], position * row + k, time)
            store(tables.times[1], (jobs - position) * row - LANES - k, time)
    for direction in range(2):
        times, shared = tables.times[direction], tables.shared[direction]
        for at in range(0, jobs * row, row):
            end = load(shared, 0, LANES)
            for cell in range(at, at + row, LANES):
                end = max(end, load(shared, cell, LANES)) + load(times, cell, LANES)
                store(shared, cell + row, end)


@inline
def _fill_stripe(tables: Tables, mirrored: int, new: int) -> None:
    """For the positions from `new`, which may start before the first."""
    times, tails = tables.times[mirrored], tables.shared[1 - mirrored]
    jobs, machines, _ = times.shape
    for step in range(_STEPS):
        position = max(new + step, 0)
        for k in range(machines):
            at = (k * _STEPS + step) * _PAIR
            store(tables.stripe, at, load(times, (position * machines + k) * LANES, LANES))
            store(
                tables.stripe, at + LANES, load(tails, ((jobs - position) * machines - 1 - k) * LANES, LANES)
            )


@inline
def _skip(stripe: Array, step: int) -> None:
    """A job passes only those after it. The others' steps take no time."""
    for at in range(step * _PAIR, stripe.size, _STEPS * _PAIR):
        store(stripe, at, splat(0, load(stripe, 0, LANES)))


@inline
def _next_machine(last: _Pass, above: Lanes, moved: Lanes, stripe: Array, at: int) -> _Pass:
    head = max(last[0], above) + load(stripe, at, AT_ONCE)
    end = max(last[1], head) + moved
    return head, end, max(last[2], end + load(stripe, at + LANES, AT_ONCE))


@inline
def _move(tables: Tables, old: int, slot: int) -> None:
    """The makespans with the job at `old` at each position of the stripe."""
    stripe, machines = tables.stripe, len(tables.stripe)
    zero = splat(0, load(stripe, 0, AT_ONCE))
    for lane in range(0, LANES, AT_ONCE):
        a = b = c = d = zero, zero, zero
        for k in range(machines):
            cell, at = (old * machines + k) * _PAIR + lane, k * _STEPS * _PAIR + lane
            moved = load(tables.moved, cell, AT_ONCE)
            a = _next_machine(a, load(tables.moved, cell + LANES, AT_ONCE), moved, stripe, at)
            b = _next_machine(b, a[0], moved, stripe, at + _PAIR)
            c = _next_machine(c, b[0], moved, stripe, at + 2 * _PAIR)
            d = _next_machine(d, c[0], moved, stripe, at + 3 * _PAIR)
            store(tables.moved, cell + LANES, d[0])
        for step, makespans in enumerate((a[2], b[2], c[2], d[2])):
            store(tables.results, (step * _MOVED + slot) * LANES + lane, makespans)


@inline
def _place(jobs: int, mirrored: int, tile: _Tile, step: int) -> int:
    """Where a step's results start in one sequence's table."""
    at = (tile[1] + step) * jobs + tile[0]
    return jobs * jobs - _MOVED - at if mirrored else at


@inline
def _write(tables: Tables, found: Array, mirrored: int, tile: _Tile, lane: int) -> None:
    jobs, lanes = found.shape[1], load(tables.lanes, 0, _MOVED)
    olds = tile[0] + (_MOVED - 1 - lanes if mirrored else lanes)
    for step in range(_STEPS):
        makespans = load(tables.turned, ((step // 2 * LANES + lane) * 2 + step % 2) * _MOVED, _MOVED)
        at = lane * jobs * jobs + _place(jobs, mirrored, tile, step)
        store_where(found, at, makespans, olds <= tile[1] + step)


@routine
def _sweep(tables: Tables, found: Array, mirrored: int) -> None:
    """A tile is written while the next is computed, since each of its stores waits for a cache line."""
    jobs = found.shape[1]
    turned = tables.turned
    last = (0, -_STEPS)
    for at in range(0, tables.times[0].size, LANES):
        store(tables.moved, 2 * at, load(tables.times[mirrored], at, LANES))
        store(tables.moved, 2 * at + LANES, load(tables.shared[mirrored], at, LANES))
    for new in range(-(-jobs % _STEPS), jobs, _STEPS):
        _fill_stripe(tables, mirrored, new)
        for step in range(-new):
            _skip(tables.stripe, step)
        for first in range(0, new + _STEPS, _MOVED):
            for slot in range(_MOVED):
                for lane in range(2 * slot, 2 * slot + 2):
                    _write(tables, found, mirrored, last, lane)
                    for step in range(_STEPS):
                        at = _place(jobs, mirrored, (first, new), step) + (0 if mirrored else _MOVED - 1)
                        prefetch(found, lane * jobs * jobs + at)
                if new <= first + slot < new + _STEPS:
                    _skip(tables.stripe, first + slot - new)
                if first + slot < new + _STEPS:
                    _move(tables, first + slot, _MOVED - 1 - slot if mirrored else slot)
            for part in range(len(turned)):
                turn(tables.results, part // 2 * LANES * LANES + part % 2 * _MOVED, LANES, turned[part])
            last = first, new
    for lane in range(LANES):
        _write(tables, found, mirrored, last, lane)


@kernel
def insertions_in_lanes(sequences: Array, found: Array, tables: Tables) -> None:
    """For a multiple of 32 sequences. `found` is by row, new position and old position."""
    for first in range(0, len(sequences), LANES):
        _fill(tables, sequences[first : first + LANES])
        for mirrored in range(2):
            _sweep(tables, found[first : first + LANES], mirrored)
