"""Compiled changes to a grouping. They keep every carrier in use and of one family, but may overfill one."""

from typing import NamedTuple

import numpy as np

from algorithms.randomness import Rng, below
from algorithms.sequences import fill, move, place_of
from compiler.numba.jit import aligned_copy, inline, routine
from compiler.numba.memory import raw
from instances.mopj.model import MultiOrderShop
from instances.times import Array

# The parts of a plan's `held`, each by carrier.
FAMILY, WAFERS, ORDERS = range(3)
REGROUPINGS = 3


class Shop(NamedTuple):
    sizes: Array
    family_of: Array
    first_order: Array
    families: Array
    capacity: int


class Plan(NamedTuple):
    sequence: Array
    carriers: Array
    held: Array


def pack(shop: MultiOrderShop) -> Shop:
    families = aligned_copy(shop.family_table)
    return Shop(
        aligned_copy(shop.sizes),
        aligned_copy(shop.family_of),
        aligned_copy(shop.first_order),
        families,
        shop.capacity,
    )


@inline
def _held(plan: Plan, part: int, carrier: int) -> int:
    return raw(plan.held)[part * len(plan.sequence) + carrier]


@inline
def _put(shop: Shop, plan: Plan, order: int, carrier: int, sign: int) -> None:
    held, count = raw(plan.held), len(plan.sequence)
    held[FAMILY * count + carrier] = raw(shop.family_of)[order]
    held[WAFERS * count + carrier] += sign * raw(shop.sizes)[order]
    held[ORDERS * count + carrier] += sign


@routine
def count_held(shop: Shop, plan: Plan) -> None:
    fill(plan.held, 0)
    for order in range(len(plan.carriers)):
        _put(shop, plan, order, plan.carriers[order], 1)


@routine
def _transfer(shop: Shop, plan: Plan, order: int, carrier: int) -> None:
    _put(shop, plan, order, plan.carriers[order], -1)
    _put(shop, plan, order, carrier, 1)
    plan.carriers[order] = carrier


@routine
def _reallocate(shop: Shop, plan: Plan, rng: Rng, freed: int, into: int) -> None:
    """Empty one carrier into another, and fill it from a third of any family, beside which it then stands."""
    family = _held(plan, FAMILY, freed)
    for order in range(shop.first_order[family], shop.first_order[family + 1]):
        if plan.carriers[order] == freed:
            _transfer(shop, plan, order, into)
    pivot = below(rng, len(plan.carriers))
    while _held(plan, ORDERS, plan.carriers[pivot]) < 2:
        pivot = (pivot + 1) % len(plan.carriers)
    source, family, later = plan.carriers[pivot], shop.family_of[pivot], below(rng, 2)
    # The orders that are larger than the pivot go after their old carrier, or the smaller ones before it.
    _transfer(shop, plan, pivot, freed)
    for order in range(shop.first_order[family], shop.first_order[family + 1]):
        beyond = shop.sizes[order] > shop.sizes[pivot] if later else shop.sizes[order] < shop.sizes[pivot]
        if plan.carriers[order] == source and beyond and _held(plan, ORDERS, source) > 1:
            _transfer(shop, plan, order, freed)
    here, there = place_of(plan.sequence, freed), place_of(plan.sequence, source)
    move(plan.sequence, here, there + later - (here < there))


@inline
def two_orders(shop: Shop, rng: Rng) -> tuple[np.int64, np.int64]:
    """Of one family."""
    order = below(rng, len(shop.sizes))
    first, last = shop.first_order[shop.family_of[order]], shop.first_order[shop.family_of[order] + 1]
    return order, first + below(rng, last - first)


@routine
def regroup(shop: Shop, plan: Plan, rng: Rng, kind: int, orders: tuple[np.int64, np.int64]) -> bool:
    """Move an order to the other, swap them, or reallocate a carrier. Returns whether anything changed."""
    order, other = orders
    here, there = np.int64(plan.carriers[order]), np.int64(plan.carriers[other])
    if here == there or (kind == 1 and shop.sizes[order] == shop.sizes[other]):
        return False
    if kind == 1:
        _transfer(shop, plan, order, there)
        _transfer(shop, plan, other, here)
    elif kind == 0 and _held(plan, ORDERS, here) > 1:
        _transfer(shop, plan, order, there)
    else:
        _reallocate(shop, plan, rng, here, there)
    return True


@inline
def excess(shop: Shop, plan: Plan) -> int:
    """The wafers that do not fit."""
    over = 0
    for carrier in range(len(plan.sequence)):
        over += max(_held(plan, WAFERS, carrier) - shop.capacity, 0)
    return over
