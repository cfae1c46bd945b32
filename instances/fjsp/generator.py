"""Random instances like Wu and Chien's (2008), and the example of Cui's section 3.1.1."""

from itertools import product

import numpy as np

from instances.fjsp.model import FlexibleJobShop
from instances.limits import within
from instances.schema import Count, Natural
from instances.terms_generator import TermSizes, with_terms

# Units of each type of tester, handler and accessory, for 36 machines.
_UNITS = ((10, 5, 3), (10, 8, 4), (7, 7, 5, 5))


class Sizes(TermSizes, frozen=True):
    """The defaults give the large-scale kind; jobs=60, longest=50, longest_setup=15 the wide-range kind."""

    jobs: Count = 100
    machines: Count = 36
    fewest_operations: Count = 1
    most_operations: Count = 3
    most_choices: Count = 3
    longest: Count = 15
    longest_setup: Natural = 5
    resources: bool = True


def generate(sizes: Sizes, seed: int) -> FlexibleJobShop:
    rng = np.random.default_rng(seed)
    machines = within(sizes.machines, "machines")
    most = max(sizes.fewest_operations, sizes.most_operations)
    within(within(within(sizes.jobs, "jobs") * most, "operations") * machines, "operation-machine pairs")

    def operation() -> list[tuple[int, int]]:
        count = rng.integers(1, min(sizes.most_choices, machines) + 1)
        times = rng.integers(1, sizes.longest + 1, count).tolist()
        return list(zip(rng.choice(machines, count, replace=False).tolist(), times, strict=True))

    jobs = [
        [operation() for _ in range(rng.integers(sizes.fewest_operations, most + 1))]
        for _ in range(sizes.jobs)
    ]
    kinds = np.resize(list(product(range(3), range(3, 6), range(6, 10))), (machines, 3))
    if machines < 36:
        kinds = np.column_stack(
            [rng.integers(low, high, machines) for low, high in ((0, 3), (3, 6), (6, 10))]
        )
    # As in the benchmark, machines that differ in at most one resource need no setup between them.
    differ = (kinds[:, None] != kinds[None]).sum(axis=2) > 1
    setup = differ * rng.integers(min(1, sizes.longest_setup), sizes.longest_setup + 1, (machines, machines))
    units = [max(1, round(count * machines / 36)) for group in _UNITS for count in group]
    shop = FlexibleJobShop(
        jobs,
        machines,
        setup=setup,
        resources=units if sizes.resources else None,
        needs=kinds if sizes.resources else None,
        name=f"fjsp-{sizes.jobs}x{machines}-{seed}",
    )
    return with_terms(shop, sizes, seed, list(map(len, jobs)))


def example() -> FlexibleJobShop:
    return FlexibleJobShop(
        [
            [[(0, 7), (1, 9), (2, 11)], [(1, 7), (2, 5)], [(0, 6), (1, 6)]],
            [[(0, 7), (1, 7)], [(1, 7), (2, 6)]],
            [[(1, 11), (2, 6)]],
            [[(0, 11), (2, 8)]],
        ],
        machines=3,
        setup=[[0, 3, 2], [3, 0, 2], [2, 3, 0]],
        resources=[2, 2, 2],
        needs=[[0, 1, 2], [0, 2], [1, 2]],
        name="fjsp-example",
    )


BUILTINS = {"fjsp-example": example}
