"""Iterated greedy (Ruiz and Stützle 2007), with local search on the partial sequence too.

Each scan prices every move of 32 jobs at once. The walk is a state machine, so a round can end after
any scan.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.randomness import Rng, below, uniform
from algorithms.sequences import copy, move
from compiler.numba.jit import aligned_copy, inline, kernel, routine
from compiler.numba.memory import raw
from compiler.numba.structs import Struct
from compiler.numba.vectors import load, store
from cpu_fallback.flowshop.insertion import Scan, scan_insertions, share
from cpu_fallback.flowshop.transposition import LANES
from instances.times import Array

# The rows of `sequences`, and the first fields of `numbers`, which are their makespans.
TRIAL, CURRENT, BEST = range(3)


class State(Struct):
    """A walk's `numbers`."""

    trial: int
    current: int
    best: int
    length: int  # Of the trial.
    window: int  # Of 32 jobs, which was scanned last.
    failures: int  # Scans since the trial last improved.
    unchanged: int  # Jobs at both ends whose heads and tails still hold.


class Walk(NamedTuple):
    sequences: Array  # The trial's jobs past its length are those taken out.
    numbers: Array
    rng: Array


def new_walk(sequence: Array, makespan: int, rng: Array) -> Walk:
    return Walk(
        aligned_copy([sequence] * 3, np.int32), aligned_copy([makespan] * 3 + [len(sequence), 0, 0, 0]), rng
    )


def adopt(walk: Walk, sequence: Array, makespan: int) -> None:
    """Go on from `sequence`, if the walk has seen none better."""
    if makespan <= State(walk.numbers).best:
        walk.sequences[:], walk.numbers[:] = new_walk(sequence, makespan, walk.rng)[:2]


@routine
def best_place(scan: Scan, lane: int, length: int, rng: Rng) -> tuple[int, np.int64]:
    """A lane's best position, at random among equals, and its makespan."""
    least, ties = np.int64(2**62), 0
    for position in range(length):
        least = min(least, np.int64(raw(scan.makespans)[position * LANES + lane]))
    for position in range(length):
        ties += raw(scan.makespans)[position * LANES + lane] == least
    position, skipped = 0, below(rng, ties)
    while skipped or raw(scan.makespans)[position * LANES + lane] != least:
        skipped -= raw(scan.makespans)[position * LANES + lane] == least
        position += 1
    return position, least


@inline
def _best_lane(scan: Scan, count: int, length: int, rng: Rng) -> int:
    least = load(scan.makespans, 0, LANES)
    for position in range(1, length):
        least = min(least, load(scan.makespans, position * LANES, LANES))
    store(scan.heads, 0, least)
    best = start = below(rng, count)
    for step in range(1, count):
        lane = start + step - count * (start + step >= count)
        best = lane if raw(scan.heads)[lane] < raw(scan.heads)[best] else best
    return best


@inline
def accept(walk: Walk, temperature: float) -> None:
    sequences, numbers, rng = walk
    state = State(numbers)
    for row, slack in ((BEST, -1.0), (CURRENT, -temperature * math.log(uniform(rng)))):
        if state.trial - numbers[row] <= slack:
            copy(sequences[TRIAL], sequences[row])
            numbers[row] = state.trial


@kernel
def advance(walk: Walk, scan: Scan, removed: int, temperature: float, work: int, allowance: int) -> int:
    """Walk for `work` nanoseconds or so, and return the evaluations used."""
    sequences, numbers, rng = walk
    state = State(numbers)
    trial = sequences[TRIAL]
    jobs = sequences.shape[1]
    machines = scan.times.shape[2]
    used = 0
    state.unchanged = 0  # The scan's heads and tails are not part of the saved state.
    while work > 0:
        length = state.length
        windows = (length + LANES - 1) // LANES
        # A sequence is searched when it is whole, and once more when its jobs have just been taken out.
        settled = state.failures >= windows
        if settled and length == jobs:
            accept(walk, temperature)
            copy(sequences[CURRENT], trial)
            for length in range(jobs, jobs - removed, -1):
                move(trial, below(rng, length), length - 1)
            state.length, state.failures, state.unchanged = jobs - removed, 0, 0
            continue
        if settled:
            length, first, count, unchanged = length + 1, length, 1, 0
        else:
            count, unchanged = min(length, LANES), state.unchanged
            state.window = (state.window + 1) % windows
            first = min(state.window * LANES, length - count)
        if used + count * length > allowance:
            break
        before = share(scan, trial, length, unchanged)
        scan_insertions(scan, trial, length, first, count)
        lane = _best_lane(scan, count, length, rng)
        place, state.trial = best_place(scan, lane, length, rng)
        move(trial, first + lane, place)
        state.length = length
        state.unchanged = min(min(place, first + lane), length - 1 - max(place, first + lane))
        if settled:
            state.failures = 0 if length == jobs else jobs
        else:
            state.failures = 0 if state.trial < before else state.failures + 1
        used += count * length
        work -= (3 * machines + 8) * (length + count) + 200
    if state.length == jobs and state.trial < state.best:
        copy(trial, sequences[BEST])
        state.best = state.trial
    return used
