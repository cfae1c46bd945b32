"""Random instances on the grid of Zhou and Wang, who give the sizes but no data."""

from functools import partial
from itertools import product

import numpy as np

from instances.errors import InputError
from instances.limits import within
from instances.mopj.model import MultiOrderShop
from instances.schema import Count, Record

_CAPACITY = 25


class Sizes(Record, frozen=True):
    """Without `carriers`: a third of the way from the least that packs to the number of orders."""

    families: Count = 7
    orders: Count = 50
    carriers: Count | None = None


def generate(sizes: Sizes, seed: int, name: str | None = None) -> MultiOrderShop:
    if sizes.families > within(sizes.orders, "orders"):
        raise InputError(f"{sizes.families} families need at least as many orders, not {sizes.orders}")
    rng = np.random.default_rng(seed)
    counts = 1 + rng.multinomial(sizes.orders - sizes.families, np.full(sizes.families, 1 / sizes.families))
    families = [
        {
            "unit_time": rng.integers(1, 6),
            "setup": rng.integers(5, 21),
            "adjust_time": rng.integers(10, 31),
            "adjust_after": rng.integers(2, 7),
            "orders": rng.integers(1, 10, count),
        }
        for count in counts
    ]
    fewest = int(MultiOrderShop(_CAPACITY, sizes.orders, families).fewest.sum())
    return MultiOrderShop(
        _CAPACITY,
        sizes.carriers or fewest + (sizes.orders - fewest) // 3,
        families,
        name=name or f"mopj-{sizes.families}x{sizes.orders}-{seed}",
    )


BUILTINS = {
    f"mopj-{families}x{orders}": partial(
        generate, Sizes(families, orders), families * 1000 + orders, f"mopj-{families}x{orders}"
    )
    for families, orders in product(range(7, 18, 2), (50, 100, 150))
}
