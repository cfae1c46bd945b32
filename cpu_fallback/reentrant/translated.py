"""The re-entrant shop as one function, which users' operators are compiled with.

It repeats the reference's arithmetic in the same order. An interval is a pair of its ends.
"""

from typing import NamedTuple

import numpy as np

from compiler.ir import Frozen
from cpu_fallback.reentrant import plain
from cpu_fallback.translated import DecoderSpec
from instances.custom.recording import record
from instances.decoder_function import DecoderFunction
from instances.reentrant.model import LONGEST_WAIT, ReentrantShop
from instances.times import Array

Interval = tuple[float, float]
_FREE, _AGE, _BUSY, _OPENED, _COUNTS = range(5)  # The last: its operations, and its maintenances.


class Line(NamedTuple):
    times: Array
    first_machine: Array
    constants: Array
    forgetting: Array
    deterioration: float
    by_age: bool


def decoder_spec(shop: ReentrantShop) -> DecoderSpec:
    by_age = shop.deterioration_clock == "age"
    line = Line(
        shop.times,
        shop.first_machine,
        plain.constants(shop),
        shop.forgetting_table,
        float(shop.deterioration),
        by_age,
    )
    function = DecoderFunction(_objectives, ("sequence", "line"), (line,), shop.spaces)
    return DecoderSpec(Frozen(function), 15 * shop.jobs * shop.steps * shop.machines / shop.stages)


def _time(line: Line, base: float, factor: float, age: float, start: float) -> float:
    return max(base * factor, base + line.deterioration * (age if line.by_age else start))


def _offer(
    line: Line, k: int, state: Array, ready: Array, base: Array
) -> tuple[Interval, Interval, Interval, bool]:
    """The start, the time and the age on a machine, and whether it is maintained first."""
    free, own, used = state[_FREE], line.constants[k], state[_COUNTS, 0] > 0
    pm, age = (own[plain.PM_LOW], own[plain.PM_HIGH]), (state[_AGE, 0], state[_AGE, 1])
    start = tuple(max(ready[e], free[e]) for e in (0, 1))
    waits = np.floor(ready[0] - free[1]), np.ceil(ready[1] - free[0])
    factors = tuple(
        line.forgetting[int(min(wait, LONGEST_WAIT)) if used and wait > 0 else 0] for wait in waits
    )
    time = tuple(_time(line, base[e], factors[e], age[e], start[e]) for e in (0, 1))
    if due := used and (age[0] + time[0]) + (age[1] + time[1]) >= own[plain.THRESHOLD]:
        early = (
            age[0] + age[1] >= own[plain.THRESHOLD]
            or (ready[0] + ready[1]) - (free[0] + free[1]) >= pm[0] + pm[1]
        )
        start = tuple(max((free[e] if early else start[e]) + pm[e], ready[e]) for e in (0, 1))
        age = age[0] * own[plain.AGE_KEPT], age[1] * own[plain.AGE_KEPT]
        time = tuple(_time(line, base[e], 1.0, age[e], start[e]) for e in (0, 1))
    return (start[0], start[1]), (time[0], time[1]), age, due


def _place(line: Line, states: Array, stage: int, job: int, ready: Array, base: Array) -> None:
    winner, least = -1, (0.0, 0.0)
    best = (0.0, 0.0), (0.0, 0.0), (0.0, 0.0), False
    for k in range(line.first_machine[stage], line.first_machine[stage + 1]):
        offer = _offer(line, k, states[k], ready, base)
        rank = offer[0][0] + offer[0][1], states[k, _FREE, 0] + states[k, _FREE, 1]
        if winner < 0 or rank < least:
            winner, least, best = k, rank, offer
    (start, time, age, due), state = best, states[winner]
    for e in (0, 1):
        state[_OPENED, e] = state[_OPENED, e] if state[_COUNTS, 0] else start[e]
        state[_FREE, e] = ready[e] = start[e] + time[e]
        state[_AGE, e] = age[e] + time[e]
        state[_BUSY, e] += time[e]
    state[_COUNTS, 0] += 1
    state[_COUNTS, 1] += due
    record(job, winner, (start[0] + start[1]) / 2, (ready[0] + ready[1]) / 2)


def _objectives(sequence: Array, line: Line) -> Array:
    order, ready = sequence.copy(), np.zeros((len(sequence), 2))
    states, values = np.zeros((len(line.constants), 5, 2)), np.zeros(6)
    for step in range(line.times.shape[1]):
        for at in range(1, len(order)):  # A stable sort, of what is nearly in order.
            job, place = order[at], at
            while (
                place
                and ready[order[place - 1], 0] + ready[order[place - 1], 1] > ready[job, 0] + ready[job, 1]
            ):
                order[place], place = order[place - 1], place - 1
            order[place] = job
        for job in order:
            if line.times[job, step, 1]:
                _place(
                    line, states, step % (len(line.first_machine) - 1), job, ready[job], line.times[job, step]
                )
    for k, own in enumerate(line.constants):
        (free, _, busy, opened, (_, maintained)) = states[k]
        pm = maintained * own[plain.PM_LOW], maintained * own[plain.PM_HIGH]
        span = max(busy[0] + pm[0], free[0] - opened[1]), free[1] - opened[0]
        running = max(busy[0], span[0] - pm[1]), span[1] - pm[0]
        for e in (0, 1):
            values[e] = max(values[e], free[e])
            values[2 + e] += (
                own[plain.BUSY_RATE] * busy[e]
                + own[plain.RUNNING_RATE] * running[e]
                + own[plain.OIL_RATE] * span[e]
            )
            values[4 + e] += maintained * own[plain.FIXED_COST] + pm[e] * own[plain.UNIT_COST]
    return values
