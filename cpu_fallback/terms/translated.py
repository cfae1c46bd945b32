"""Breaks and objectives in the decoders that are translated for the CPU and CUDA.

What an instance lacks is None, and so leaves no code.
"""

from typing import NamedTuple

import numpy as np

from instances.dated import DatedShop
from instances.times import Array


class Breaks(NamedTuple):
    first: Array  # By machine.
    spans: Array  # Each machine's end with one that never comes.
    resumable: bool


class Goal(NamedTuple):
    objectives: tuple[str, ...]
    due: Array
    weights: Array | None
    scale: int


def breaks_of(shop: DatedShop) -> Breaks:
    terms = shop.terms
    spans = np.insert(terms.breaks, terms.first_break[1:], 2**62, axis=0)
    return Breaks(terms.first_break + np.arange(shop.machines + 1), spans, terms.resumable)


def pack_breaks(shop: DatedShop) -> Breaks | None:
    return breaks_of(shop) if shop.terms.has_breaks else None


def pack_goal(shop: DatedShop) -> Goal:
    return Goal(
        shop.objectives, shop.terms.due, shop.terms.weights if shop.terms.has_weights else None, shop.scale
    )


def narrow(times: Array) -> Array:
    """Small tables stay in the cache."""
    return np.ascontiguousarray(
        times,
        next(
            kind
            for kind in (np.uint8, np.uint16, np.int32, np.int64)
            if times.max(initial=0) <= np.iinfo(kind).max and times.min(initial=0) >= np.iinfo(kind).min
        ),
    )


def around_breaks(breaks: Breaks, at: int, start: int, time: int) -> tuple[int, int, int]:
    """The start and end of an operation, and its machine's next break. `at` is any break up to that one."""
    spans = breaks.spans
    while start + time >= spans[at, 0]:
        if start >= spans[at, 0] or (start + time > spans[at, 0] and not breaks.resumable):
            start = max(start, spans[at, 1])
        elif start + time > spans[at, 0]:
            time += spans[at, 1] - spans[at, 0]
        else:
            break
        at += 1
    return start, start + time, at


def objective(name: str, goal: Goal, ends: Array) -> int:
    """From the end of each job."""
    value = 0
    for job in range(len(ends)):
        weight = 1 if goal.weights is None else goal.weights[job]
        if name == "makespan":
            value = max(value, ends[job])
        elif name == "total_completion":
            value += weight * ends[job]
        elif name == "total_tardiness":
            value += weight * max(ends[job] - goal.due[job], 0)
        elif name == "max_tardiness":
            value = max(value, ends[job] - goal.due[job])
        else:
            value += weight * goal.scale * (ends[job] > goal.due[job])
    return value
