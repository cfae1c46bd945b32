"""Taillard's acceleration with release dates, changeovers and blocking. A lane is one of 32 jobs.

Lanes hold jobs by their numbers and not by their places, so every table is read without a gather.
"""

from typing import NamedTuple

import numpy as np

from algorithms.randomness import Rng, below
from compiler.numba.jit import aligned, aligned_copy, inline, routine
from compiler.numba.memory import raw
from compiler.numba.vectors import Lanes, load, repeat, select, splat, store
from cpu_fallback.flowshop.transposition import LANES, lane_type
from instances.flowshop.model import BLOCKING, FlowShop
from instances.times import Array


class Changeovers(NamedTuple):
    """One more family stands for the start and the end of the sequence."""

    families: Array  # By job, and one more.
    pairs: Array  # By from, to and machine, each twice.
    into: Array  # By window, the family before, machine and lane.
    out_of: Array  # By window, the family after, machine and lane.


class Acceleration(NamedTuple):
    times: Array  # By job and machine, each twice.
    release: Array
    own_times: Array  # By window, machine and lane.
    numbers: Array  # Of the jobs.
    heads: Array  # By machine and lane.
    tails: Array  # By gap, machine and lane. One more machine holds the longest path from a later release.
    makespans: Array  # By gap and lane.
    blocking: bool
    never: int


def _windows(by_job: Array) -> Array:
    """From jobs on the first axis to windows on the first and lanes on the last."""
    padded = np.pad(by_job, [(0, -len(by_job) % LANES)] + [(0, 0)] * (by_job.ndim - 1))
    return np.moveaxis(padded.reshape(-1, LANES, *by_job.shape[1:]), 1, -1)


def pack_changeovers(shop: FlowShop) -> Changeovers | None:
    if not shop.terms.has_changeovers:
        return None
    kind, families = lane_type(shop), shop.terms.families
    pairs: Array = np.pad(shop.changeovers_by_pair, ((0, 0), (0, 1), (0, 0))).astype(kind)
    tables = pairs.repeat(2, axis=2), _windows(pairs.swapaxes(0, 1)[families]), _windows(pairs[families])
    return Changeovers(
        aligned_copy([*families, len(pairs) - 1]), *(aligned_copy(each, kind) for each in tables)
    )


def new_acceleration(shop: FlowShop) -> Acceleration:
    kind, (jobs, machines) = lane_type(shop), shop.ticks.shape
    tables = (
        shop.ticks.repeat(2, axis=1),
        _windows(shop.terms.release),
        _windows(shop.ticks),
        np.arange(jobs + LANES),
    )
    shapes = (machines, LANES), (jobs + 1, machines + 1, LANES), (jobs + 1, LANES)
    times, release, own_times, numbers = (aligned_copy(each, kind) for each in tables)
    heads, tails, makespans = (aligned(shape, kind) for shape in shapes)
    return Acceleration(
        times, release, own_times, numbers, heads, tails, makespans, shop.flow == BLOCKING, np.iinfo(kind).max
    )


@inline
def _job_at(scan: Acceleration, sequence: Array, length: int, place: int) -> int:
    return raw(sequence)[place] if 0 <= place < length else len(scan.times)


@inline
def _pair(changeovers: Changeovers | None, before: int, after: int) -> int:
    if changeovers is None:
        return 0
    _, families, row = changeovers.pairs.shape
    return (raw(changeovers.families)[before] * families + raw(changeovers.families)[after]) * row


@inline
def _after(changeovers: Changeovers | None, time: Lanes, skips: Lanes, far: int, near: int) -> Lanes:
    """`time` and the changeover to the neighbour, or to the one beyond where that is the lane's own job."""
    if changeovers is None:
        return time
    return time + select(skips, repeat(changeovers.pairs, far, LANES), repeat(changeovers.pairs, near, LANES))


@routine
def _find_tails(
    scan: Acceleration, changeovers: Changeovers | None, sequence: Array, length: int, ours: Lanes
) -> None:
    """Of the sequence without each lane's job."""
    machines, zero = len(scan.heads), splat(0, ours)
    row = (machines + 1) * LANES
    for k in range(machines + 1):
        store(scan.tails, length * row + k * LANES, zero)
    for s in range(length - 1, -1, -1):
        job, following = raw(sequence)[s], _job_at(scan, sequence, length, s + 1)
        far = _pair(changeovers, job, _job_at(scan, sequence, length, s + 2))
        near = _pair(changeovers, job, following)
        skips = ours == following
        is_own = ours == job
        tail = zero
        at = (s + 1) * row
        old = load(scan.tails, at + (machines - 1) * LANES, LANES)
        onward = _after(changeovers, old, skips, far + 2 * machines - 2, near + 2 * machines - 2)
        for k in range(machines - 1, -1, -1):
            kept, through, time = old, onward, repeat(scan.times, 2 * (job * machines + k), LANES)
            if k:
                old = load(scan.tails, at + (k - 1) * LANES, LANES)
                onward = _after(changeovers, old, skips, far + 2 * k - 2, near + 2 * k - 2)
            tail = max(tail, through) + time
            if scan.blocking and k:
                tail = max(tail, onward)
            store(scan.tails, at - row + k * LANES, select(is_own, kept, tail))
        later = load(scan.tails, at + machines * LANES, LANES)
        store(scan.tails, at - LANES, select(is_own, later, max(later, tail + raw(scan.release)[job])))


@routine
def _find_makespans(
    scan: Acceleration, changeovers: Changeovers | None, sequence: Array, length: int, window: int
) -> None:
    machines, ours = len(scan.heads), load(scan.numbers, window * LANES, LANES)
    row = (machines + 1) * LANES
    own_times = window * machines * LANES
    released = load(scan.release, window * LANES, LANES)
    for k in range(machines):
        store(scan.heads, k * LANES, splat(0, ours))
    for gap in range(length + 1):
        before, job = _job_at(scan, sequence, length, gap - 1), _job_at(scan, sequence, length, gap)
        far = _pair(changeovers, _job_at(scan, sequence, length, gap - 2), job)
        near = _pair(changeovers, before, job)
        skips, is_own, passed = ours == before, ours == job, min(job, len(scan.times) - 1)
        end = released
        head = splat(raw(scan.release)[passed], ours)
        longest = load(scan.tails, gap * row + machines * LANES, LANES)
        old = tail = splat(0, ours)
        if changeovers is not None:
            into = (window * len(changeovers.pairs) + changeovers.families[before]) * machines * LANES
            out_of = (window * len(changeovers.pairs) + changeovers.families[job]) * machines * LANES
        for k in range(machines):
            kept, old = old, load(scan.heads, k * LANES, LANES)
            head = max(head, _after(changeovers, old, skips, far + 2 * k, near + 2 * k))
            end = (
                max(end, old)
                if changeovers is None
                else max(end, old + load(changeovers.into, into + k * LANES, LANES))
            )
            if scan.blocking and k:
                longest = max(longest, end + tail)
                store(scan.heads, (k - 1) * LANES, select(is_own, kept, head))
            tail = load(scan.tails, gap * row + k * LANES, LANES)
            if changeovers is not None:
                tail = tail + load(changeovers.out_of, out_of + k * LANES, LANES)
            head = head + repeat(scan.times, 2 * (passed * machines + k), LANES)
            end = end + load(scan.own_times, own_times + k * LANES, LANES)
            longest = max(longest, end + tail)
            store(scan.heads, k * LANES, select(is_own, old, head))
        store(scan.makespans, gap * LANES, select(skips | is_own, scan.never, longest))


@routine
def best_job(
    scan: Acceleration,
    changeovers: Changeovers | None,
    sequence: Array,
    length: int,
    window: int,
    job: int,
    rng: Rng,
) -> int:
    """Price every gap for a window of jobs. Returns `job`, or if that is -1, one with the best move."""
    _find_tails(scan, changeovers, sequence, length, load(scan.numbers, window * LANES, LANES))
    _find_makespans(scan, changeovers, sequence, length, window)
    least, first = load(scan.makespans, 0, LANES), window * LANES
    if job >= 0:
        return job
    for gap in range(1, length + 1):
        least = min(least, load(scan.makespans, gap * LANES, LANES))
    store(scan.heads, 0, least)
    for absent in sequence[length:]:
        if first <= absent < first + LANES:
            raw(scan.heads)[absent - first] = scan.never
    count = min(len(sequence) - first, LANES)
    best = start = below(rng, count)
    for step in range(1, count):
        lane = start + step - count * (start + step >= count)
        best = lane if raw(scan.heads)[lane] < raw(scan.heads)[best] else best
    return first + best if raw(scan.heads)[best] != scan.never else -1
