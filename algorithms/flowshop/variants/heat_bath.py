"""Annealing by heat bath for the objectives that add up over jobs, which no acceleration prices.

A step takes one job out and tries 32 neighbouring places for it at once, a lane for each. Every lane gets
Gumbel noise, so the least one is a draw from Boltzmann's distribution. The temperature is steered so that
a given share of the steps goes uphill.
"""

from typing import Any, NamedTuple

import numpy as np

from algorithms.flowshop.iterated_greedy import BEST, CURRENT, State, Walk
from algorithms.randomness import below
from algorithms.sequences import copy, move
from compiler.numba.jit import aligned, aligned_copy, inline, kernel, routine
from compiler.numba.memory import raw
from compiler.numba.vectors import Lanes, bits, load, repeat, select, splat, store, widen
from cpu_fallback.flowshop.objectives import COMPLETION, MAX_TARDINESS, TARDINESS, TARDY, with_job
from cpu_fallback.flowshop.transposition import LANES, lane_type
from instances.flowshop.model import BLOCKING, FlowShop
from instances.terms import OBJECTIVES
from instances.times import Array

_NOISES = 4096
# After a job's machines, its row holds these.
_RELEASE, _DUE, _WEIGHT = range(3)
_CHECK_EVERY = 4


class HeatBathTables(NamedTuple):
    rows: Array  # By job; each number twice.
    lanes: Array
    noise: Array
    heads: Array  # By the jobs done and machine, each twice, for the current sequence.
    sums: Array  # By the jobs done: the objective so far.
    slopes: Array  # By the jobs done: what a unit of delay adds to it.
    free: Array  # By machine and lane.
    scores: Array  # By lane.
    objective: int
    blocking: bool
    released: bool


def fits(shop: FlowShop) -> bool:
    return max(shop.terms.largest(shop.horizon, shop.objectives), shop.horizon) < 2**58


def new_tables(shop: FlowShop) -> HeatBathTables:
    terms, kind, (jobs, machines) = shop.terms, lane_type(shop), shop.ticks.shape
    wide = np.uint32 if max(terms.largest(shop.horizon, shop.objectives), shop.horizon) < 2**29 else np.int64
    rows = np.column_stack([shop.ticks, terms.release, terms.due.clip(0, shop.horizon), terms.weights])
    gumbel = np.log(
        -np.log((np.random.default_rng(0).permutation(_NOISES + LANES) + 0.5) / (_NOISES + LANES))
    )
    return HeatBathTables(
        aligned_copy(rows.repeat(2, axis=1), kind),
        aligned_copy(range(LANES), kind),
        aligned_copy(gumbel - gumbel.min(), np.float32),
        aligned((jobs + 1, 2 * machines), kind),
        aligned(jobs + 1, np.int64),
        aligned(jobs + 1, np.int64),
        aligned((machines + 1, LANES), kind),
        aligned(LANES, np.int64 if kind is np.int64 else wide),
        OBJECTIVES.index(shop.objectives[0]),
        shop.flow == BLOCKING,
        terms.has_release,
    )


@routine
def _follow(scan: HeatBathTables, sequence: Array, start: int) -> int:
    """Bring the heads and sums up to date from place `start`, and return the objective."""
    heads, row = raw(scan.heads), scan.heads.shape[1]
    for s in range(start, len(sequence)):
        job = raw(scan.rows[sequence[s]])
        end = load(scan.rows[sequence[s]], row + 2 * _RELEASE, 2)
        for k in range(0, row, 2):
            end = max(end, load(scan.heads, s * row + k, 2))
            if scan.blocking and k:
                store(scan.heads, (s + 1) * row + k - 2, end)
            end = end + load(scan.rows[sequence[s]], k, 2)
            store(scan.heads, (s + 1) * row + k, end)
        done, weight = np.int64(heads[(s + 2) * row - 1]), np.int64(job[row + 2 * _WEIGHT])
        late: Any = done if scan.objective == COMPLETION else max(done - np.int64(job[row + 2 * _DUE]), 0)
        part = weight * (min(late, 1) if scan.objective == TARDY else late)
        scan.sums[s + 1] = max(scan.sums[s], late) if scan.objective == MAX_TARDINESS else scan.sums[s] + part
        scan.slopes[s + 1] = scan.slopes[s] + weight * (late > 0)
    return scan.sums[len(sequence)]


@inline
def _number(
    scan: HeatBathTables, jobs: tuple[int, int, int], masks: tuple[Lanes, Lanes], mixed: bool, at: int
) -> Lanes:
    usual = repeat(scan.rows, jobs[0] + at, LANES)
    if not mixed:
        return usual
    return select(
        masks[0],
        repeat(scan.rows, jobs[1] + at, LANES),
        select(masks[1], repeat(scan.rows, jobs[2] + at, LANES), usual),
    )


@inline
def _step(
    scan: HeatBathTables, total: Lanes, jobs: tuple[int, int, int], masks: tuple[Lanes, Lanes], mixed: bool
) -> Lanes:
    """One more job in each lane: the first of `jobs`, or if `mixed`, that of the first mask that holds."""
    row = scan.heads.shape[1]
    end = _number(scan, jobs, masks, mixed, row + 2 * _RELEASE)
    for k in range(row // 2):
        end = max(end, load(scan.free, (k + 1) * LANES, LANES))
        if scan.blocking:
            store(scan.free, k * LANES, end)
        end = end + _number(scan, jobs, masks, mixed, 2 * k)
        store(scan.free, (k + 1) * LANES, end)
    due = _number(scan, jobs, masks, mixed, row + 2 * _DUE)
    weight = _number(scan, jobs, masks, mixed, row + 2 * _WEIGHT)
    return with_job(scan.objective, total, end, due, weight)


@inline
def _hopeless(scan: HeatBathTables, scores: Lanes, done: int, limit: int, live: Lanes) -> bool:
    """With the same jobs done as in the current sequence, the rest is delayed by at least the least lag."""
    row = scan.heads.shape[1]
    ahead = splat(0, load(scan.free, 0, LANES))
    behind = ahead if scan.released else load(scan.free, row // 2 * LANES, LANES)
    for k in range(row // 2):
        ours, theirs = load(scan.free, (k + 1) * LANES, LANES), repeat(scan.heads, done * row + 2 * k, LANES)
        ahead, behind = max(ahead, max(ours, theirs) - ours), min(behind, max(ours, theirs) - theirs)
    slope, rest = scan.slopes[-1] - scan.slopes[done], scan.sums[-1] - scan.sums[done]
    return not bits(
        live & (scores + widen(behind, scores) * slope + rest < widen(ahead, scores) * slope + limit)
    )


@routine
def _sweep(
    scan: HeatBathTables, sequence: Array, source: int, first: int, noise: Lanes, limit: int
) -> tuple[int, int]:
    """The place from `first` on that scores least and below `limit`, or else `source`; and the steps made."""
    jobs = len(sequence)
    row = scan.rows.shape[1]
    start = min(source, first)
    lanes = load(scan.lanes, 0, LANES)
    for k in range(len(scan.free) - 1):
        store(scan.free, (k + 1) * LANES, repeat(scan.heads, start * scan.heads.shape[1] + 2 * k, LANES))
    live = (lanes < min(jobs - first, LANES)) & (
        (lanes < min(max(source - first, 0), LANES)) | (lanes >= min(max(source - first + 1, 0), LANES))
    )
    total = splat(scan.sums[start], noise)
    moved = sequence[source] * row
    rejoins = max(source, first + LANES - 1)
    for s in range(start, jobs):
        early = raw(sequence)[min(s + (s >= source), jobs - 1)] * row
        late = raw(sequence)[max(s - (s <= source), 0)] * row
        if first <= s < first + LANES:
            total = _step(scan, total, (late, early, moved), (lanes > s - first, lanes == s - first), True)
        else:
            total = _step(scan, total, (early if s < first else late, early, moved), (live, live), False)
        if (
            scan.objective in (COMPLETION, TARDINESS)
            and s >= rejoins
            and (s - rejoins) % _CHECK_EVERY == 0
            and _hopeless(scan, total + noise, s + 1, limit, live)
        ):
            return source, s - start
    store(scan.scores, 0, total + noise)
    place = source
    for lane in range(min(jobs - first, LANES)):
        if scan.scores[lane] < limit and first + lane != source:
            place, limit = first + lane, scan.scores[lane]
    return place, jobs - start


@kernel
def advance(
    walk: Walk, scan: HeatBathTables, heat: Array, share: float, unit: int, work: int, allowance: int
) -> int:
    """Walk for `work` nanoseconds or so, and return the evaluations used. `heat` holds the temperature."""
    sequences, numbers, rng = walk
    state = State(numbers)
    sequence = sequences[CURRENT]
    machines = len(scan.free)
    jobs = sequences.shape[1]
    used = 0
    value, places = _follow(scan, sequence, np.int64(0)), min(jobs, LANES)
    while work > 0 and used + places <= allowance:
        source, reach = below(rng, jobs), LANES if below(rng, 4) else jobs
        first = max(min(source - LANES // 2 + below(rng, reach) - reach // 2, jobs - LANES), 0)
        noise = widen(load(scan.noise, below(rng, _NOISES), LANES) * heat[0], load(scan.scores, 0, LANES))
        place, steps = _sweep(
            scan,
            sequence,
            source,
            first,
            noise,
            value + np.int64(scan.noise[below(rng, _NOISES)] * heat[0]) + 1,
        )
        used, work, before = used + places, work - (steps + LANES // 2) * (machines + 6), value
        if place != source:
            move(sequence, source, place)
            value = _follow(scan, sequence, min(source, place))
            work -= (jobs - min(source, place)) * (machines + 6)
        heat[0] = min(max(heat[0] * (1 + 0.01 * (share - (value > before))), 0.05), value / 8 + 0.5)
        if value * unit < state.best:
            state.best = value * unit
            copy(sequence, sequences[BEST])
    return used
