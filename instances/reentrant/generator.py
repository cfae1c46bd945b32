"""Dong and Ye's instances: the scheme of their Table 3, and the mini-fab of Tables 7 and 8."""

import math
from functools import partial
from itertools import product

import numpy as np

from instances.limits import within
from instances.reentrant.model import ReentrantShop
from instances.schema import Amount, Count, Record, Share

_WEIBULL_SHAPE, _WEIBULL_SCALE = 1.1, 110


class Sizes(Record, frozen=True):
    """The paper leaves out the last three; docs/reentrant.md says how they were chosen."""

    jobs: Count = 50
    stages: Count = 3
    passes: Count = 2
    forgetting: Amount = 0.05
    deterioration: Amount = 0.1
    age_reduction: Share = 0.8


def generate(sizes: Sizes, seed: int, name: str | None = None) -> ReentrantShop:
    rng = np.random.default_rng(seed)
    shape = (within(sizes.jobs, "jobs"), within(sizes.stages, "machines") * sizes.passes)
    within(math.prod(shape), "operations")

    def whole(low: int, high: int) -> int:
        return int(rng.integers(low, high + 1))

    def age(low: float, high: float) -> float:
        """The age at which reliability falls to a drawn limit (eq. 4)."""
        return round(_WEIBULL_SCALE * (-math.log(rng.uniform(low, high))) ** (1 / _WEIBULL_SHAPE), 1)

    def machine() -> dict[str, object]:
        return {
            "power": whole(10, 15),
            "idle_power": whole(1, 5),
            "lubricant_use": round(rng.uniform(0.2, 0.4), 2),
            "lubricant_life": whole(4, 6),
            "age_threshold": [age(0.3, 0.4), age(0.1, 0.2)],
            "pm_time": [whole(5, 10), whole(11, 22)],
            "age_reduction": sizes.age_reduction,
            "pm_fixed_cost": whole(10, 15),
            "pm_unit_cost": whole(3, 5),
        }

    fewest = 2 if sizes.jobs < 30 else 5 if sizes.jobs < 75 else 8
    return ReentrantShop(
        [[machine() for _ in range(whole(fewest, fewest + 2))] for _ in range(sizes.stages)],
        np.stack([rng.integers(10, 21, shape), rng.integers(22, 45, shape)], axis=2),
        forgetting=sizes.forgetting,
        deterioration=sizes.deterioration,
        name=name or f"rhfs-{sizes.jobs}x{sizes.stages}x{sizes.passes}-{seed}",
    )


def minifab() -> ReentrantShop:
    """Values that the paper leaves out are the middles of Table 3's ranges."""
    sizes = Sizes()
    common = {
        "power": 12.5,
        "idle_power": 3,
        "lubricant_use": 0.3,
        "lubricant_life": 5,
        "age_reduction": sizes.age_reduction,
        "pm_fixed_cost": 12.5,
        "pm_unit_cost": 4,
    }
    # Every high end is 1.2 times the low end of a threshold, and 2.2 times that of a time.
    a, b, c, d, e = (
        common | {"age_threshold": [age, age * 12 / 10], "pm_time": [pm, pm * 22 / 10]}
        for age, pm in ((1400, 40), (1500, 70), (700, 120), (800, 100), (700, 3))
    )
    products = [
        [220, 45, 60, 0, 55, 0, 250, 0, 20],
        [235, 40, 30, 0, 60, 0, 245, 0, 40],
        [120, 20, 65, 0, 50, 0, 200, 0, 25],
    ]
    return ReentrantShop(
        [[a, b], [c, d], [e]],
        [[[low, low * 22 / 10] for low in steps] for steps in products for _ in range(5)],
        forgetting=sizes.forgetting,
        deterioration=sizes.deterioration,
        name="minifab",
    )


BUILTINS = {
    f"rhfs-{n}x{s}x{passes}": partial(
        generate, Sizes(n, s, passes), n * 100 + s * 10 + passes, f"rhfs-{n}x{s}x{passes}"
    )
    for n, s, passes in product((10, 50, 100), (3, 4), (2, 3, 4))
} | {"minifab": partial(minifab)}
