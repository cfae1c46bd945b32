"""Compiled annealing over an order of the operations and their machines, with setups and resources.

A trial is decoded from the last snapshot before its first change, and only until it has fallen back
into step with the current schedule.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.choices import other_choice
from algorithms.fjsp.tables import MACHINES, ORDER, Shop
from algorithms.randomness import Rng, below, uniform
from algorithms.sequences import copy, move
from compiler.numba.jit import aligned, aligned_copy, inline, kernel, routine
from compiler.numba.memory import choose, raw
from compiler.numba.vectors import bits, load
from cpu_fallback.fjsp.units import LANES, Units, copy_units, take_units, time_type, wait_for_units
from cpu_fallback.terms.translated import Breaks, around_breaks, breaks_of
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array

_CURRENT, _TRIAL = 0, 1
_ALL_LANES = 2**LANES - 1
_around_breaks = inline(around_breaks)


class Walk(NamedTuple):
    current: Array  # An order of the operations, and their machines.
    best: Array
    makespan: Array  # Of `best`.
    rng: Array


class Scratch(NamedTuple):
    states: Array  # Current and trial, by snapshot: the units' release times, then the machines'.
    ends: Array  # Current and trial, by operation.
    places: Array
    stride: int  # Operations between two snapshots.
    floor: int  # Where the machines start in a state.


class Terms(NamedTuple):
    release: Array  # By operation.
    families: Array  # By operation, counted from 1.
    changeovers: Array  # By machine, from and to, likewise. It may be empty.
    family_at: int  # Where a state has the machines' last families.
    breaks: Breaks


class Heat(NamedTuple):
    temperature: float
    target: float  # A machine that ends later than this costs the difference.
    prices: Array  # What a unit of each machine's time costs.


def new_walk(order: Array, machines: Array, makespan: int, rng: Array) -> Walk:
    current, best = (aligned_copy([order, machines], np.int32) for _ in range(2))
    return Walk(current, best, aligned_copy([makespan]), rng)


def pack_terms(shop: FlexibleJobShop, units: Units | None) -> Terms | None:
    if not shop.terms.features:
        return None
    changeovers = (
        np.pad(np.roll(shop.changeovers, 1, axis=1), ((0, 0), (0, 0), (1, 0))) * shop.terms.has_changeovers
    )
    families = (shop.terms.families + 1) * shop.terms.has_changeovers
    tables = (
        aligned_copy(shop.terms.release[shop.job_of]),
        aligned_copy(families),
        aligned_copy(changeovers, time_type(shop)),
    )
    return Terms(*tables, len(units.fresh) if units else 0, breaks_of(shop))


def new_scratch(shop: FlexibleJobShop, units: Units | None) -> Scratch:
    stride, floor, time = max(16, shop.operations // 64), len(units.fresh) if units else 0, time_type(shop)
    units_end, floor = floor, floor + bool(shop.terms.features) * (shop.machines + -shop.machines % LANES)
    states = aligned(
        (2, -(-shop.operations // stride) + 1, floor + shop.machines + -shop.machines % LANES), time
    )
    states[:, 0, :units_end] = units.fresh if units else 0
    return Scratch(
        states, aligned((2, shop.operations + 1), time), aligned(shop.operations + 1, np.int32), stride, floor
    )


@inline
def _earliest_start(shop: Shop, machines: Array, ends: Array, opens: int, operation: int) -> int:
    """When its job and its machine are both ready, and the setup between them is done."""
    count, width = shop.durations.shape
    machine, previous = machines[operation], raw(shop.previous)[operation]
    came_from = choose(previous < count, machines[min(previous, count - 1)], width)
    setup = raw(shop.setup)[came_from * width + machine]
    job_ready = ends[previous] + setup * shop.on_job
    machine_ready = opens + setup * (not shop.on_job)
    return choose(job_ready > machine_ready, job_ready, machine_ready)


@inline
def _same_state(first: Array, second: Array) -> bool:
    equal = _ALL_LANES
    for at in range(0, len(first), LANES):
        equal &= bits(load(first, at, LANES) == load(second, at, LANES))
    return equal == _ALL_LANES


@routine
def _decode(
    shop: Shop, units: Units | None, terms: Terms | None, walk: Walk, scratch: Scratch, first: int, last: int
) -> int:
    """Decode a trial that differs from place `first` to `last`, and return the snapshot where it ended."""
    count, width = shop.durations.shape
    order, machines = raw(walk.current[ORDER]), raw(walk.current[MACHINES])
    old_ends, ends = raw(scratch.ends[_CURRENT]), raw(scratch.ends[_TRIAL])
    states, stride = scratch.states, scratch.stride
    snapshot = first // stride
    source = states[_CURRENT, snapshot]
    while snapshot * stride < count:
        state = states[_TRIAL, snapshot + 1]
        copy_units(source, 0, state, 0, len(state))
        free = raw(state[scratch.floor :])
        for place in range(snapshot * stride, min((snapshot + 1) * stride, count)):
            operation = order[place]
            machine = machines[operation]
            time = raw(shop.durations)[operation * width + machine]
            opens = np.int64(free[machine])
            if terms is not None:
                family = terms.families[operation]
                opens += terms.changeovers[machine, state[terms.family_at + machine], family]
                state[terms.family_at + machine] = family
            start = _earliest_start(shop, machines, ends, opens, operation)
            if units is not None:
                start = wait_for_units(units, state, machine, start)
            end = start + time
            if terms is not None:
                start, end, _ = _around_breaks(
                    terms.breaks,
                    terms.breaks.first[machine],
                    max(start, terms.release[operation]),
                    np.int64(time),
                )
            if units is not None:
                take_units(units, state, machine, start, end)
            ends[operation] = free[machine] = end
            # A new end reaches as far as the job's next operation.
            next_place = raw(scratch.places)[raw(shop.following)[operation]]
            last = max(last, choose(end != old_ends[operation], next_place, 0))
        snapshot, source = snapshot + 1, state
        if snapshot * stride > last and _same_state(state, states[_CURRENT, snapshot]):
            break
    return snapshot


@routine
def _settle(walk: Walk, scratch: Scratch, first: int, snapshot: int, source: int) -> None:
    """Make both sides what `source` is, over the part that was decoded."""
    start = first // scratch.stride
    ends, other = raw(scratch.ends[source]), raw(scratch.ends[1 - source])
    for operation in walk.current[ORDER, start * scratch.stride : snapshot * scratch.stride]:
        other[operation] = ends[operation]
    if source == _TRIAL:
        size = scratch.states.shape[2]
        copy_units(
            scratch.states[_TRIAL],
            (start + 1) * size,
            scratch.states[_CURRENT],
            (start + 1) * size,
            (snapshot - start) * size,
        )


@routine
def _lateness(scratch: Scratch, side: int, target: float) -> tuple[float, int]:
    late, makespan = 0.0, 0
    for free in scratch.states[side, -1, scratch.floor :]:
        late, makespan = late + max(free - target, 0.0), max(makespan, free)
    return late, makespan


@routine
def _shift(walk: Walk, scratch: Scratch, source: int, target: int) -> None:
    move(walk.current[ORDER], source, target)
    for place in range(min(source, target), max(source, target) + 1):
        raw(scratch.places)[raw(walk.current)[place]] = place


@inline
def _new_place(shop: Shop, scratch: Scratch, rng: Rng, operation: int) -> int:
    """Between its job's neighbours, and more often near than far."""
    count = len(shop.job_of)
    place = scratch.places[operation]
    previous = shop.previous[operation]
    following = shop.following[operation]
    reach = count >> below(rng, 4)
    low = max(scratch.places[previous] + 1 if previous < count else 0, place - reach - 1)
    high = min(scratch.places[following] - 1 if following < count else count - 1, place + reach + 1)
    return low + below(rng, high - low + 1)


@kernel
def advance(
    shop: Shop,
    units: Units | None,
    terms: Terms | None,
    walk: Walk,
    scratch: Scratch,
    heat: Heat,
    work: int,
    allowance: int,
) -> int:
    """Anneal for `work` nanoseconds or so, and return the trials decoded."""
    machines = walk.current[MACHINES]
    count = len(shop.job_of)
    rng = walk.rng
    used = 1
    for place in range(count):
        scratch.places[walk.current[ORDER, place]] = place
    _settle(
        walk,
        scratch,
        np.int64(0),
        _decode(shop, units, terms, walk, scratch, np.int64(0), count),
        np.int64(_TRIAL),
    )
    late, makespan = _lateness(scratch, np.int64(_CURRENT), heat.target)
    while True:
        if makespan <= walk.makespan[0]:
            walk.makespan[0] = makespan
            copy(walk.current, walk.best)
        if work <= 0 or used >= allowance:
            return used
        work -= 60
        slack, kind = -heat.temperature * math.log(uniform(rng)), below(rng, 8)
        operation = (
            shop.flexible[below(rng, len(shop.flexible))]
            if kind < 3 and len(shop.flexible)
            else below(rng, count)
        )
        old, source = machines[operation], np.int64(scratch.places[operation])
        if kind < 3 and len(shop.flexible):
            new = other_choice(shop.choices, rng, operation, old)
            slack -= (
                heat.prices[new] * shop.durations[operation, new]
                - heat.prices[old] * shop.durations[operation, old]
            )
            if slack < -late:
                continue
            machines[operation] = new
        target = source if kind == 0 else _new_place(shop, scratch, rng, operation)
        # Half of the plain moves are exchanges with the operation that stands at the new place.
        other, back = walk.current[ORDER, target], target
        _shift(walk, scratch, source, target)
        if kind >= 6 and shop.job_of[other] != shop.job_of[operation]:
            previous, following = shop.previous[other], shop.following[other]
            low = scratch.places[previous] + 1 if previous < count else 0
            back = min(max(source, low), scratch.places[following] - 1 if following < count else count - 1)
        stood = np.int64(scratch.places[other]) if back != target else back
        _shift(walk, scratch, stood, back)

        first = min(source, target)
        last = max(source, target, scratch.places[shop.following[operation]] * (machines[operation] != old))
        snapshot = _decode(shop, units, terms, walk, scratch, first, last)
        side = _TRIAL if snapshot + 1 == scratch.states.shape[1] else _CURRENT
        new_late, new_makespan = _lateness(scratch, side, heat.target)
        accepted = new_late - late <= slack
        _settle(walk, scratch, first, snapshot, np.int64(accepted))
        if accepted:
            late, makespan = new_late, new_makespan
        else:
            _shift(walk, scratch, back, stood)
            _shift(walk, scratch, target, source)
            machines[operation] = old
        used += 1
        work -= 300 + (snapshot * scratch.stride - first) * (25 if scratch.floor else 8)
