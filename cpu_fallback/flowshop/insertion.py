"""Taillard's insertion scan for 32 neighbouring jobs at once: one lane for each job taken out.

A job that moves later changes only the heads, and one that moves earlier only the tails. The other
half is that of the whole sequence, which all lanes share. Moving earlier is moving later in the
mirrored shop, so one sweep serves both directions.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.flowshop.columns import LANES, Groups, fetch, group_machines, unpack
from cpu_fallback.jit import aligned, inline, kernel, own, routine
from cpu_fallback.memory import prefetch, raw
from cpu_fallback.vectors import load, repeat, select, splat, store
from instances.flowshop.model import FlowShop
from instances.times import Array

# A cell holds a forward and a mirrored number, each twice: a pair can be spread over a vector by a
# plain load, while one 16-bit number also needs a shuffle.
CELL = 4
# Where else the results go: an array, an index in it, and the step between positions, or 0 for nowhere.
# Written during the sweep, they wait for memory while it computes.
Copy = tuple[Array, int, int]


class Scan(NamedTuple):
    groups: Groups
    times: Array  # Cells by direction, job and machine; the other direction's half is 0.
    shared: Array  # Cells by the number of jobs done and machine: heads, and mirrored heads.
    keep: Array  # All ones, but for a 0 in the middle: any window of it masks one lane, or none.
    lanes: Array
    offsets: Array  # By lane.
    moved: Array  # By machine and lane: the times of the job taken out.
    heads: Array  # By machine and lane.
    makespans: Array  # By new position and lane: the result.


def new_scan(shop: FlowShop) -> Scan:
    groups = group_machines(shop, fitted=False)
    kind, row = groups.words.dtype, len(groups.words) * len(groups.machines) * LANES
    times = np.stack([shop.ticks[..., None] * [1, 1, 0, 0], shop.ticks[:, ::-1, None] * [0, 0, 1, 1]])
    shared = aligned((shop.jobs + 1, shop.machines, CELL), kind)
    lanes = (
        own(np.where(np.arange(2 * LANES + 1) == LANES, 0, -1), kind),
        own(range(LANES), kind),
        aligned(LANES, np.uint32),
        aligned(row, kind),
        aligned(row, kind),
    )
    return Scan(groups, own(times, kind), shared, *lanes, aligned((shop.jobs, LANES), kind))


@routine
def share(scan: Scan, sequence: Array, length: int, done: int) -> Any:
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
            end = max(end, load(scan.shared, s * row + k, CELL)) + time
            store(scan.shared, (s + 1) * row + k, end)
    return np.int64(raw(scan.shared)[(length + 1) * row - CELL])


@inline
def _step(
    scan: Scan, sequence: Array, length: int, first: int, s: int, mirrored: int
) -> tuple[int, int, int, Any]:
    """For step s of a sweep: the position, where its job's times and the tails after it are, and a mask."""
    _, jobs, machines, _ = scan.times.shape
    position = length - 1 - s if mirrored else s
    times = (mirrored * jobs + raw(sequence)[position]) * machines * CELL + 2 * mirrored
    tails = ((length - s) * machines - 1) * CELL + 2 - 2 * mirrored
    # A lane passes over its own job by giving it no time.
    keep = load(scan.keep, LANES + first - position if 0 <= position - first < LANES else 0, LANES)
    return position, times, tails, keep


@inline
def _sweep(
    scan: Scan, sequence: Array, length: int, first: int, start: int, mirrored: int, copy: Copy
) -> None:
    """Move each lane's job to every later position, counted from the end if `mirrored` is 1."""
    machines, (found, at, stride) = scan.times.shape[2], copy
    zero = splat(0, load(scan.keep, 0, LANES))
    for k in range(machines):
        store(scan.heads, k * LANES, repeat(scan.shared, (start * machines + k) * CELL + 2 * mirrored, LANES))
    # Two steps at a time share their loads and stores. An odd count starts with a step that takes no time.
    for s in range(start - (length - start) % 2, length, 2):
        position_a, times_a, tails_a, keep_a = _step(scan, sequence, length, first, max(s, start), mirrored)
        position_b, times_b, tails_b, keep_b = _step(scan, sequence, length, first, s + 1, mirrored)
        keep_a = zero if s < start else keep_a
        head_a = end_a = makespan_a = head_b = end_b = makespan_b = zero
        for k in range(machines):
            moved, cell = load(scan.moved, (machines - 1 - k if mirrored else k) * LANES, LANES), k * CELL
            head_a = max(head_a, load(scan.heads, k * LANES, LANES)) + (
                repeat(scan.times, times_a + cell, LANES) & keep_a
            )
            head_b = max(head_b, head_a) + (repeat(scan.times, times_b + cell, LANES) & keep_b)
            store(scan.heads, k * LANES, head_b)
            end_a, end_b = max(end_a, head_a) + moved, max(end_b, head_b) + moved
            makespan_a = max(makespan_a, end_a + repeat(scan.shared, tails_a - cell, LANES))
            makespan_b = max(makespan_b, end_b + repeat(scan.shared, tails_b - cell, LANES))
        for position, makespan in ((position_a, makespan_a), (position_b, makespan_b)):
            if mirrored and position > first:
                later = load(scan.lanes, 0, LANES) < position - first
                makespan = select(later, load(scan.makespans, position * LANES, LANES), makespan)
            store(scan.makespans, position * LANES, makespan)
            if stride:
                store(found, at + position * stride, makespan)
                ahead = at + (position + (-4 if mirrored else 4)) * stride
                for lane in (0, LANES // 2, LANES - 1):
                    prefetch(found, ahead + lane)


@routine
def scan_insertions(scan: Scan, sequence: Array, length: int, first: int, count: int, copy: Copy) -> None:
    """After `share`: the makespan with the job at `first + lane` at each position, for `count` lanes."""
    groups = scan.groups
    for lane in range(LANES):
        scan.offsets[lane] = raw(sequence)[min(first + lane, length - 1)] * len(groups.row)
    for group in range(len(groups.words)):
        fetch(groups, group * groups.words[0].size, scan.offsets, 0, 1, scan.heads, 0)
        unpack(groups, scan.heads, 0, scan.moved, group * len(groups.machines) * LANES)
    _sweep(scan, sequence, length, first, first, 0, copy)
    _sweep(scan, sequence, length, first, length - first - count, 1, copy)


@kernel
def scan_window(scan: Scan, sequence: Array, length: int, first: int, count: int, changed: bool) -> None:
    """The same from Python. `changed` says that the sequence is not that of the last call."""
    if changed:
        share(scan, sequence, length, 0)
    scan_insertions(scan, sequence, length, first, count, (scan.makespans, 0, 0))
