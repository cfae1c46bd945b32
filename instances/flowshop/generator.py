"""Taillard's generator (1993), and his 120 instances."""

from collections.abc import Callable
from functools import partial

import numpy as np

from instances import best_known
from instances.flowshop.model import FlowShop
from instances.limits import within
from instances.schema import Count
from instances.terms_generator import TermSizes, with_terms

_MODULUS = 2**31 - 1


class Sizes(TermSizes, frozen=True):
    jobs: Count = 50
    machines: Count = 10
    flow: str = "buffered"


def generate(sizes: Sizes, seed: int, name: str | None = None) -> FlowShop:
    jobs, machines = within(sizes.jobs, "jobs"), within(sizes.machines, "machines")
    state = seed % _MODULUS or _MODULUS - 1  # The generator would stay at 0 for ever.
    times = []
    for _ in range(within(jobs * machines, "operations")):
        state = state * 16807 % _MODULUS
        times.append(1 + 99 * state // _MODULUS)
    name = name or f"flowshop-{jobs}x{machines}-{seed}"
    return with_terms(
        FlowShop(np.reshape(times, (machines, jobs)).T, flow=sizes.flow, name=name), sizes, seed
    )


def builtins() -> dict[str, Callable[[], FlowShop]]:
    return {
        row["name"]: partial(
            generate, Sizes(int(row["jobs"]), int(row["machines"])), int(row["seed"]), row["name"]
        )
        for row in best_known.table("taillard.csv")
    }
