"""Taillard's insertion scan for 32 neighbouring jobs at once: one lane for each job taken out.

A job that moves later changes only the heads, and one that moves earlier only the tails. The other
half is that of the whole sequence, which all lanes share. Moving earlier is moving later in the
mirrored shop, so one sweep serves both directions.
"""

from typing import NamedTuple

import numpy as np

from compiler.numba.jit import aligned, aligned_copy, inline, kernel, routine
from compiler.numba.memory import raw
from compiler.numba.vectors import Lanes, load, repeat, select, splat, store
from cpu_fallback.flowshop.transposition import LANES, Groups, fetch, group_machines, unpack
from instances.flowshop.model import FlowShop
from instances.times import Array

# A cell holds a forward and a mirrored number, each twice: a pair can be spread over a vector by a
# plain load, while one 16-bit number also needs a shuffle.
CELL = 4
# A step of a sweep: where its times start, where its tails end, and a mask.
Step = tuple[int, int, Lanes]


class Scan(NamedTuple):
    groups: Groups
    times: Array  # Cells by direction, job and machine; the other direction's half is 0.
    ordered: Array  # Cells by position and machine: the times of both directions.
    shared: Array  # Cells by the number of jobs done and machine: heads, and mirrored heads.
    keep: Array  # All ones, but for a 0 in the middle: any window of it masks one lane, or none.
    lanes: Array
    offsets: Array  # By lane.
    moved: Array  # By machine and lane: the times of the job taken out.
    heads: Array  # By machine and lane.
    makespans: Array  # By new position and lane: the result.


def new_scan(shop: FlowShop, both_ways: bool = False) -> Scan:
    """With `both_ways`, for sweeps whose even lanes go forward and whose odd lanes are mirrored."""
    groups = group_machines(shop, fitted=False)
    kind, row = groups.words.dtype, len(groups.words) * len(groups.machines) * LANES
    forward = np.array([1, 0, 0, 1] if both_ways else [1, 1, 0, 0])
    times = np.stack([shop.ticks[..., None] * forward, shop.ticks[:, ::-1, None] * (1 - forward)])
    shared = aligned((shop.jobs + 1, shop.machines, CELL), kind)
    lanes = (
        aligned_copy(np.repeat([-1, 0, -1], [LANES, 1 + both_ways, LANES]), kind),
        aligned_copy(range(LANES), kind),
        aligned(LANES, np.uint32),
        aligned(row, kind),
        aligned(row, kind),
    )
    return Scan(
        groups,
        aligned_copy(times, kind),
        aligned_copy(shared, kind),
        shared,
        *lanes,
        aligned((shop.jobs, LANES), kind),
    )


@routine
def share(scan: Scan, sequence: Array, length: int, done: int) -> np.int64:
    """Find the heads and tails of the first `length` jobs, and return their makespan.

    The first and last `done` jobs are as they were at the last call.
    """
    _, jobs, machines, _ = scan.times.shape
    row = machines * CELL
    for s in range(done, length):
        forward, mirrored = raw(sequence)[s] * row, (jobs + raw(sequence)[length - 1 - s]) * row
        end = splat(0, load(scan.shared, 0, CELL))
        for k in range(0, row, CELL):
            time = load(scan.times, forward + k, CELL) | load(scan.times, mirrored + k, CELL)
            store(scan.ordered, s * row + k, time)
            end = max(end, load(scan.shared, s * row + k, CELL)) + time
            store(scan.shared, (s + 1) * row + k, end)
    return np.int64(raw(scan.shared)[(length + 1) * row - CELL])


@inline
def two_steps(scan: Scan, times: Array, a: Step, b: Step, mirrored: int) -> tuple[Lanes, Lanes]:
    """Take each lane's heads past two jobs, and return the makespans with its own job after each.

    Two at a time share their loads and stores. A lane passes over its own job by giving it no time.
    """
    machines = scan.times.shape[2]
    head_a = end_a = makespan_a = head_b = end_b = makespan_b = splat(0, a[2])
    for k in range(machines):
        moved, cell = load(scan.moved, (machines - 1 - k if mirrored else k) * LANES, LANES), k * CELL
        head_a = max(head_a, load(scan.heads, k * LANES, LANES)) + (repeat(times, a[0] + cell, LANES) & a[2])
        head_b = max(head_b, head_a) + (repeat(times, b[0] + cell, LANES) & b[2])
        store(scan.heads, k * LANES, head_b)
        end_a, end_b = max(end_a, head_a) + moved, max(end_b, head_b) + moved
        makespan_a = max(makespan_a, end_a + repeat(scan.shared, a[1] - cell, LANES))
        makespan_b = max(makespan_b, end_b + repeat(scan.shared, b[1] - cell, LANES))
    return makespan_a, makespan_b


@inline
def _step(scan: Scan, sequence: Array, length: int, first: int, s: int, mirrored: int) -> tuple[int, Step]:
    _, jobs, machines, _ = scan.times.shape
    position = length - 1 - s if mirrored else s
    times = (mirrored * jobs + raw(sequence)[position]) * machines * CELL + 2 * mirrored
    tails = ((length - s) * machines - 1) * CELL + 2 - 2 * mirrored
    keep = load(scan.keep, LANES + first - position if 0 <= position - first < LANES else 0, LANES)
    return position, (times, tails, keep)


@inline
def _sweep(scan: Scan, sequence: Array, length: int, first: int, start: int, mirrored: int) -> None:
    """Move each lane's job to every later position, counted from the end if `mirrored` is 1."""
    machines = scan.times.shape[2]
    for k in range(machines):
        store(scan.heads, k * LANES, repeat(scan.shared, (start * machines + k) * CELL + 2 * mirrored, LANES))
    for s in range(start - (length - start) % 2, length, 2):
        position_a, a = _step(scan, sequence, length, first, max(s, start), mirrored)
        position_b, b = _step(scan, sequence, length, first, s + 1, mirrored)
        if s < start:  # An odd count starts with a step that takes no time.
            a = a[0], a[1], splat(0, a[2])
        makespans = two_steps(scan, scan.times, a, b, mirrored)
        for position, makespan in ((position_a, makespans[0]), (position_b, makespans[1])):
            if mirrored and position > first:
                later = load(scan.lanes, 0, LANES) < position - first
                makespan = select(later, load(scan.makespans, position * LANES, LANES), makespan)
            store(scan.makespans, position * LANES, makespan)


@routine
def scan_insertions(scan: Scan, sequence: Array, length: int, first: int, count: int) -> None:
    """After `share`: the makespan with the job at `first + lane` at each position, for `count` lanes."""
    groups = scan.groups
    for lane in range(LANES):
        scan.offsets[lane] = raw(sequence)[min(first + lane, length - 1)] * len(groups.row)
    for group in range(len(groups.words)):
        fetch(groups, group * groups.words[0].size, scan.offsets, 0, 1, scan.heads, 0)
        unpack(groups, scan.heads, 0, scan.moved, group * len(groups.machines) * LANES)
    _sweep(scan, sequence, length, first, first, 0)
    _sweep(scan, sequence, length, first, length - first - count, 1)


@kernel
def scan_window(scan: Scan, sequence: Array, length: int, first: int, count: int, changed: bool) -> None:
    """The same from Python. `changed` says that the sequence is not that of the last call."""
    if changed:
        share(scan, sequence, length, 0)
    scan_insertions(scan, sequence, length, first, count)
