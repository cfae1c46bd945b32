"""The grouping heuristic H1 of Zhou and Wang (2017), section 2.1."""

from fractions import Fraction

import numpy as np

from algorithms.search import Search
from instances.mopj.model import MultiOrderShop
from instances.times import Array


class H1(Search):
    """H1: orders grouped by size; then each family in one run, those with the least time an order first."""

    instance: MultiOrderShop

    def start(self) -> None:
        self.run.evaluate([genes[None] for genes in simple_genome(self.instance)])


def group(shop: MultiOrderShop, family: int, count: int) -> Array:
    """The carrier of each of a family's orders, from 0, in rising order of wafers an order (Theorem 2)."""
    sizes = shop.sizes[shop.orders_of(family)]
    carriers = _by_quota(sizes, count, shop.capacity)
    if carriers is None:
        carriers = shop.packing[shop.orders_of(family)].copy()
        for new in range(shop.fewest[family], count):
            fullest = np.flatnonzero(carriers == np.bincount(carriers).argmax())
            carriers[fullest[sizes[fullest].argmin()]] = new
    rising = (np.bincount(carriers, sizes) / np.bincount(carriers)).argsort(kind="stable")
    return rising.argsort()[carriers]


def _by_quota(sizes: Array, count: int, capacity: int) -> Array | None:
    quota = len(sizes) // count + (np.arange(count) < len(sizes) % count)
    room, carriers, raised = np.full(count, capacity), np.zeros(len(sizes), np.int64), False
    for placed, order in enumerate(np.argsort(-sizes, kind="stable")):
        fits = room >= sizes[order]
        if not (raised or (fits & (quota > 0)).any()):
            quota[: len(sizes) - placed] += 1  # Step 4.
            raised = True
        for allowed in (fits & (quota > 0), fits):
            if allowed.any():
                carriers[order] = carrier = np.flatnonzero(allowed)[-1]
                break
        else:
            return None
        quota[carrier] -= 1
        room[carrier] -= sizes[order]
    return carriers


def simple_genome(shop: MultiOrderShop) -> tuple[Array, Array]:
    """Each spare carrier goes to the family with the most orders a carrier."""
    counts, orders = shop.fewest.copy(), np.diff(shop.first_order)
    for _ in range(shop.carriers - counts.sum()):
        counts[(orders / counts).argmax()] += 1
    first = counts.cumsum() - counts
    carriers = np.concatenate(
        [first[family] + group(shop, family, count) for family, count in enumerate(counts)]
    )
    times = (
        shop.setup_ticks
        + shop.adjust_ticks
        + shop.unit_ticks * np.add.reduceat(shop.sizes, shop.first_order[:-1])
    )
    families = sorted(
        range(shop.families), key=lambda family: Fraction(int(times[family]), int(orders[family]))
    )
    return np.concatenate([first[family] + np.arange(counts[family]) for family in families]), carriers
