"""The flexible job shop with any mix of terms, as one function for the CPU, CUDA and the walkers."""

from typing import NamedTuple

import numpy as np

from compiler.intrinsics import fail
from compiler.ir import Frozen
from cpu_fallback.terms.translated import (
    Breaks,
    Goal,
    around_breaks,
    narrow,
    objective,
    pack_breaks,
    pack_goal,
)
from cpu_fallback.translated import DecoderSpec
from instances.custom.recording import record
from instances.decoder_function import DecoderFunction
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array


class Pools(NamedTuple):
    """The resource types that can delay an operation."""

    first_need: Array  # By machine.
    spans: Array  # By need: the range of its type's units.
    units: int


class Floor(NamedTuple):
    first_operation: Array
    durations: Array
    release: Array
    setup: Array | None
    on_job: bool
    changeovers: Array | None
    families: Array
    pools: Pools | None
    breaks: Breaks | None
    loads: bool
    goal: Goal


def decoder_spec(shop: FlexibleJobShop) -> DecoderSpec:
    kinds, terms = shop.binding_types, shop.terms
    uses, first = shop.uses[:, kinds], np.cumsum([0, *(shop.units[kind] for kind in kinds)])
    spans = np.column_stack([first[:-1], first[1:]])[np.nonzero(uses)[1]]
    floor = Floor(
        shop.first_operation,
        shop.durations,
        terms.release,
        narrow(shop.setup_ticks) if shop.has_setups else None,
        shop.setup_on == "job",
        narrow(shop.changeovers) if terms.has_changeovers else None,
        narrow(terms.families),
        Pools(np.append(0, uses.sum(1).cumsum()), spans, int(first[-1])) if kinds else None,
        pack_breaks(shop),
        any("load" in name for name in shop.objectives),
        pack_goal(shop),
    )
    decoder_function = DecoderFunction(
        _objectives, ("sequence", "machines", "floor", "starts"), (floor,), shop.spaces, guards=True
    )
    return DecoderSpec(Frozen(decoder_function), shop.operations * (40 if kinds else 5) + 20)


def _take_units(pools: Pools, released: Array, machine: int, start: int, end: int) -> None:
    """Each type's times are kept sorted: the last one up to `start` goes, and `end` comes in."""
    for first, stop in pools.spans[pools.first_need[machine] : pools.first_need[machine + 1]]:
        for unit in range(first, stop - 1):
            later = released[unit + 1]
            released[unit] = released[unit] if later <= start else min(later, max(released[unit], end))
        released[stop - 1] = max(released[stop - 1], end)


def _value(name: str, goal: Goal, ends: Array, load: Array) -> int:
    if name == "max_load":
        return load.max()
    return load.sum() if name == "total_load" else objective(name, goal, ends)


def _objectives(sequence: Array, machines: Array, floor: Floor, starts: Array | None) -> tuple[int, ...]:
    count = floor.durations.shape[1]
    following, ready, signs = floor.first_operation.copy(), floor.release.copy(), 0
    free, load = np.zeros(count, np.int64), np.zeros(count, np.int64)
    if floor.setup is not None:
        came_from = np.full(len(ready), count, np.int32)
    if floor.changeovers is not None:
        family = np.full(count, floor.changeovers.shape[2], np.int32)
    if floor.pools is not None:
        released = np.zeros(floor.pools.units, np.int64)
    if floor.breaks is not None:
        next_break = floor.breaks.first.copy()
    for job in sequence:
        operation = following[job]
        if operation == floor.first_operation[job + 1]:
            fail()
        following[job], machine = operation + 1, machines[operation]
        time, arrives, opens = floor.durations[operation, machine], ready[job], free[machine]
        signs |= time  # A machine that is not eligible has a time of -1.
        if floor.setup is not None:
            setup, came_from[job] = floor.setup[came_from[job], machine], machine
            arrives, opens = (arrives + setup, opens) if floor.on_job else (arrives, opens + setup)
        if floor.changeovers is not None:
            opens += floor.changeovers[machine, family[machine], floor.families[operation]]
            family[machine] = floor.families[operation]
        start = max(arrives, opens)
        if floor.pools is not None:
            for need in range(floor.pools.first_need[machine], floor.pools.first_need[machine + 1]):
                start = max(start, released[floor.pools.spans[need, 0]])
        end = start + time
        if floor.breaks is not None:
            start, end, next_break[machine] = around_breaks(floor.breaks, next_break[machine], start, time)
        if floor.pools is not None:
            _take_units(floor.pools, released, machine, start, end)
        ready[job] = free[machine] = end
        record(job, machine, start, end)
        if floor.loads:
            load[machine] += time
        if starts is not None:
            starts[operation] = start
    if signs < 0:
        fail()
    return tuple(_value(name, floor.goal, ready, load) for name in floor.goal.objectives)
