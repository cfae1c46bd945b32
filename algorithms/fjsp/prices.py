"""Prices for the time of each machine, which say how scarce it and its resources are."""

import numpy as np

from instances.fjsp.model import FlexibleJobShop
from instances.times import Array

_MOST_ROUNDS, _MOST_WORK = 300, 3_000_000


def machine_prices(shop: FlexibleJobShop) -> Array:
    """The dual prices of balancing the loads, by multiplicative weights.

    At these prices, the cost of the cheapest choice of machines is a lower bound on the makespan.
    """
    kinds = shop.binding_types
    shares = shop.uses[:, kinds] / np.array(shop.units)[kinds]
    weights, starts = np.ones(shop.machines + len(kinds)), shop.first_choice[:-1]
    operations = shop.choice_operation
    mean = np.zeros(shop.machines)
    for turn in range(min(_MOST_ROUNDS, _MOST_WORK // len(operations) + 1)):
        weights /= weights.sum()
        prices = weights[: shop.machines] + (shares * weights[shop.machines :]).sum(axis=1)
        mean += (prices - mean) * 2 / (turn + 2)
        costs = prices[shop.choice_machine] * shop.choice_ticks
        cheapest = costs == np.minimum.reduceat(costs, starts)[operations]
        taken = shop.choice_ticks * cheapest / np.add.reduceat(cheapest, starts)[operations]
        loads = np.bincount(shop.choice_machine, taken, shop.machines)
        loads = np.append(loads, (shares * loads[:, None]).sum(axis=0))
        weights *= 1 + 2 / np.sqrt(turn + 4) * loads / max(loads.max(), 1)
    return mean


def cheapest_machines(shop: FlexibleJobShop, prices: Array, rng: np.random.Generator) -> Array:
    """Some noise spreads the operations over machines that cost about the same."""
    costs = (
        (prices + prices.mean() / 10)[shop.choice_machine]
        * shop.choice_ticks
        * rng.uniform(1, 1.3, len(shop.choice_ticks))
    )
    operations = shop.choice_operation
    return shop.choice_machine[np.lexsort((costs, operations))[shop.first_choice[:-1]]]


def spread_order(shop: FlexibleJobShop, rng: np.random.Generator) -> Array:
    """A random order of the operations in which every job goes at an even pace."""
    steps = np.arange(shop.operations) - shop.first_operation[shop.job_of]
    return ((steps + rng.random(shop.operations)) / np.diff(shop.first_operation)[shop.job_of]).argsort(
        kind="stable"
    )
