"""The objectives of 32 genomes at once, kept up as their jobs leave the last machine."""

from typing import NamedTuple

import numpy as np

from compiler.numba.jit import aligned, aligned_copy, inline
from compiler.numba.vectors import Lanes, load, select, store, widen
from cpu_fallback.flowshop.transposition import AT_ONCE, LANES, MOST_BLOCKING, lane_type
from instances.flowshop.model import BLOCKING, BUFFERED, FlowShop
from instances.terms import OBJECTIVES
from instances.times import Array

MAKESPAN, COMPLETION, TARDINESS, MAX_TARDINESS, TARDY = range(len(OBJECTIVES))
RELEASE, DUE, WEIGHT = range(3)


class Totals(NamedTuple):
    sums: Array  # By objective and lane.
    wanted: Array  # The objectives, by their rows in that.
    scale: int
    blocking: bool


def fits_lanes(shop: FlowShop) -> bool:
    terms = shop.terms
    flows = shop.flow == BUFFERED or (shop.flow == BLOCKING and shop.machines <= MOST_BLOCKING)
    small = terms.weights.max() <= np.iinfo(lane_type(shop)).max and terms.due.min() >= 0
    return flows and small and not terms.has_changeovers and not terms.has_breaks


def sum_type(shop: FlowShop) -> type:
    return (
        np.uint32
        if max(shop.terms.largest(shop.horizon, shop.objectives), shop.horizon) < 2**32
        else np.int64
    )


def by_job(shop: FlowShop) -> list[Array]:
    return [shop.terms.release, shop.terms.due.clip(0, shop.horizon), shop.terms.weights]


def new_totals(shop: FlowShop) -> Totals:
    wanted = aligned_copy(list(map(OBJECTIVES.index, shop.objectives)))
    return Totals(aligned(len(OBJECTIVES) * LANES, sum_type(shop)), wanted, shop.scale, shop.flow == BLOCKING)


@inline
def with_job(objective: int, total: Lanes, end: Lanes, due: Lanes, weight: Lanes) -> Lanes:
    """`total` may have wider lanes than the others. Tardy jobs are counted in units, not in ticks."""
    late = max(end, due) - due
    if objective in (MAKESPAN, MAX_TARDINESS):
        return max(total, widen(end if objective == MAKESPAN else late, total))
    part = end if objective == COMPLETION else late if objective == TARDINESS else select(end > due, 1, late)
    return total + widen(part, total) * widen(weight, total)


@inline
def count_job(totals: Totals, end: Lanes, fetched: Array, at: int, lane: int) -> None:
    """For the lanes from `lane`. The jobs' terms were fetched to `at`."""
    due, weight = load(fetched, at + DUE * LANES, AT_ONCE), load(fetched, at + WEIGHT * LANES, AT_ONCE)
    for objective in totals.wanted:
        cell = objective * LANES + lane
        store(totals.sums, cell, with_job(objective, load(totals.sums, cell, AT_ONCE), end, due, weight))


@inline
def hand_over(totals: Totals, values: Array, first: int, rows: int) -> None:
    for column, objective in enumerate(totals.wanted):
        for lane in range(rows):
            values[first + lane, column] = totals.sums[objective * LANES + lane] * (
                totals.scale if objective == TARDY else 1
            )
