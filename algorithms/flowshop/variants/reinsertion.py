"""Iterated greedy for the makespan of a variant, on the state of `greedy` and either way of pricing."""

from algorithms.flowshop.iterated_greedy import (
    BEST,
    CURRENT,
    TRIAL,
    State,
    Walk,
    accept,
    best_place,
)
from algorithms.flowshop.variants.acceleration import Acceleration, Changeovers, best_job
from algorithms.flowshop.variants.no_idle import NoIdle, price_gaps
from algorithms.randomness import below
from algorithms.sequences import copy, move, place_of
from compiler.numba.jit import kernel
from cpu_fallback.flowshop.transposition import LANES

_UNKNOWN = 2**62 - 1


@kernel
def advance(
    walk: Walk,
    scan: Acceleration | None,
    changeovers: Changeovers | None,
    no_idle: NoIdle | None,
    removed: int,
    temperature: float,
    work: int,
    allowance: int,
) -> int:
    """Walk for `work` nanoseconds or so, and return the evaluations used."""
    sequences, numbers, rng = walk
    state = State(numbers)
    trial, jobs, used = sequences[TRIAL], sequences.shape[1], 0
    lanes = 1 if scan is None else LANES
    windows = (jobs + lanes - 1) // lanes
    while work > 0 and used + lanes * jobs <= allowance:
        length, job = state.length, -1
        if length == jobs and state.failures >= windows:
            accept(walk, temperature)
            copy(sequences[CURRENT], trial)
            start, together = below(rng, jobs - removed + 1), below(rng, 2)
            for length in range(jobs, jobs - removed, -1):
                move(trial, start if together else below(rng, length), length - 1)
            state.length, state.failures, state.trial = jobs - removed, 0, _UNKNOWN
            continue
        if length < jobs:
            move(trial, length + below(rng, jobs - length), length)
            job = trial[length]
        state.window = window = (state.window + 1) % windows if job < 0 else job // lanes
        gap, value = 0, _UNKNOWN
        if scan is not None:
            job = best_job(scan, changeovers, trial, length, window, job, rng)
            if job >= 0:
                gap, value = best_place(scan, job % LANES, length + 1, rng)
            work -= scan.times.size * 3 + 200
        if no_idle is not None:
            job = window
            price_gaps(no_idle, trial, length, job)
            gap, value = best_place(no_idle, 0, length + 1, rng)
            work -= no_idle.times.size * 2 + 100
        used += lanes * jobs
        state.failures = 0 if value < state.trial or length < jobs else state.failures + 1
        if value <= state.trial or length < jobs:
            source = place_of(trial, job)
            move(trial, source, gap - (gap > source))
            state.trial, state.length = value, min(length + 1, jobs)
    if state.length == jobs and state.trial < state.best:
        copy(trial, sequences[BEST])
        state.best = state.trial
    return used
