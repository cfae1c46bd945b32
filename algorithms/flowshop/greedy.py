"""Iterated greedy (Ruiz and Stützle 2007), with local search on the partial sequence too.

Each scan prices every move of 32 jobs at once. The walk is a state machine, so a round can end after
any scan.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.randomness import Rng, below, uniform
from algorithms.sequences import copy, move
from cpu_fallback.flowshop.columns import LANES
from cpu_fallback.flowshop.insertion import Scan, scan_insertions, share
from cpu_fallback.toolkit.jit import inline, kernel, own, routine
from cpu_fallback.toolkit.memory import raw
from cpu_fallback.toolkit.vectors import load, store
from instances.times import Array

# The rows of `sequences`, and the first fields of `numbers`, which are their makespans.
TRIAL, CURRENT, BEST = range(3)
LENGTH, WINDOW, FAILURES, _UNCHANGED = range(3, 7)


class Walk(NamedTuple):
    sequences: Array  # The trial's jobs past its length are those taken out.
    numbers: Array
    rng: Array


def new_walk(sequence: Array, makespan: int, rng: Array) -> Walk:
    return Walk(own([sequence] * 3, np.int32), own([makespan] * 3 + [len(sequence), 0, 0, 0]), rng)


def adopt(walk: Walk, sequence: Array, makespan: int) -> None:
    """Go on from `sequence`, if the walk has seen none better."""
    if makespan <= walk.numbers[BEST]:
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
    for row, slack in ((BEST, -1.0), (CURRENT, -temperature * math.log(uniform(rng)))):
        if numbers[TRIAL] - numbers[row] <= slack:
            copy(sequences[TRIAL], sequences[row])
            numbers[row] = numbers[TRIAL]


@kernel
def advance(walk: Walk, scan: Scan, removed: int, temperature: float, work: int, allowance: int) -> int:
    """Walk for `work` nanoseconds or so, and return the evaluations used."""
    sequences, numbers, rng = walk
    trial, jobs, machines, used = sequences[TRIAL], sequences.shape[1], scan.times.shape[2], 0
    numbers[_UNCHANGED] = 0  # The scan's heads and tails are not part of the saved state.
    while work > 0:
        length = numbers[LENGTH]
        windows = (length + LANES - 1) // LANES
        # A sequence is searched when it is whole, and once more when its jobs have just been taken out.
        settled = numbers[FAILURES] >= windows
        if settled and length == jobs:
            accept(walk, temperature)
            copy(sequences[CURRENT], trial)
            for length in range(jobs, jobs - removed, -1):
                move(trial, below(rng, length), length - 1)
            numbers[LENGTH], numbers[FAILURES], numbers[_UNCHANGED] = jobs - removed, 0, 0
            continue
        if settled:
            length, first, count, unchanged = length + 1, length, 1, 0
        else:
            count, unchanged = min(length, LANES), numbers[_UNCHANGED]
            numbers[WINDOW] = (numbers[WINDOW] + 1) % windows
            first = min(numbers[WINDOW] * LANES, length - count)
        if used + count * length > allowance:
            break
        before = share(scan, trial, length, unchanged)
        scan_insertions(scan, trial, length, first, count)
        lane = _best_lane(scan, count, length, rng)
        place, numbers[TRIAL] = best_place(scan, lane, length, rng)
        move(trial, first + lane, place)
        numbers[LENGTH] = length
        numbers[_UNCHANGED] = min(min(place, first + lane), length - 1 - max(place, first + lane))
        if settled:
            numbers[FAILURES] = 0 if length == jobs else jobs
        else:
            numbers[FAILURES] = 0 if numbers[TRIAL] < before else numbers[FAILURES] + 1
        used += count * length
        work -= (3 * machines + 8) * (length + count) + 200
    if numbers[LENGTH] == jobs and numbers[TRIAL] < numbers[BEST]:
        copy(trial, sequences[BEST])
        numbers[BEST] = numbers[TRIAL]
    return used
