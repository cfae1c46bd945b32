"""Taillard's insertion scan for 32 jobs at once: one lane for each job taken out of a sequence."""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.flowshop.transpose import LANES
from cpu_fallback.jit import aligned, inline, own, routine
from cpu_fallback.memory import raw
from cpu_fallback.vectors import load, select, splat, store
from instances.flowshop.model import FlowShop
from instances.times import Array


def lane_type(shop: FlowShop) -> Any:
    """The narrowest type that holds every makespan of the instance."""
    return np.uint16 if shop.horizon < 2**16 else np.uint32 if shop.horizon < 2**32 else np.int64


class Scan(NamedTuple):
    times: Array  # By job and machine.
    removed: Array  # The position that each lane takes out. The caller sets it.
    moved: Array  # By machine and lane: the times of the job taken out.
    heads: Array  # By machine and lane.
    tails: Array  # By position, machine and lane.
    makespans: Array  # By position and lane: the result.


def new_scan(shop: FlowShop) -> Scan:
    kind, row = lane_type(shop), shop.machines * LANES
    sizes = (LANES, row, row, shop.jobs * row, shop.jobs * LANES)
    return Scan(own(shop.ticks, kind), *(aligned(size, kind) for size in sizes))


@inline
def _times(scan: Scan, sequence: Array, position: int) -> tuple[int, int]:
    """Where the times of the job at a position start, and those of the next."""
    machines = scan.times.shape[1]
    return raw(sequence)[position] * machines, raw(sequence)[position + 1] * machines


@routine
def scan_insertions(scan: Scan, sequence: Array, length: int) -> None:
    """For the first `length` jobs of `sequence`, the makespan with each lane's job at each position."""
    machines, times = scan.times.shape[1], raw(scan.times)
    removed = load(scan.removed, 0, LANES)
    zero, row = splat(0, removed), machines * LANES
    for lane in range(LANES):
        first = raw(sequence)[scan.removed[lane]] * machines
        for k in range(machines):
            raw(scan.moved)[k * LANES + lane] = times[first + k]
    for k in range(machines):
        store(scan.heads, k * LANES, zero)
        store(scan.tails, (length - 1) * row + k * LANES, zero)

    # Without its own job, a lane has the job at s before that job's position, and at s + 1 from there on.
    for s in range(length - 2, -1, -1):
        here, following = _times(scan, sequence, s)
        before, tail = removed > s, zero
        for k in range(machines - 1, -1, -1):
            time = select(before, splat(times[here + k], zero), times[following + k])
            tail = max(tail, load(scan.tails, (s + 1) * row + k * LANES, LANES)) + time
            store(scan.tails, s * row + k * LANES, tail)
    for s in range(length):
        here, following = _times(scan, sequence, min(s, length - 2)) if length > 1 else (0, 0)
        before, head, end, makespan = removed > s, zero, zero, zero
        for k in range(machines):
            free = load(scan.heads, k * LANES, LANES)
            end = max(end, free) + load(scan.moved, k * LANES, LANES)
            makespan = max(makespan, end + load(scan.tails, s * row + k * LANES, LANES))
            head = max(head, free) + select(before, splat(times[here + k], zero), times[following + k])
            store(scan.heads, k * LANES, head)
        store(scan.makespans, s * LANES, makespan)
