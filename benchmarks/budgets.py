"""Each default solver against `ga`, or `nsga2` for a front, at the budgets at which papers compare.

The rival has the better of two populations, 30 and 100. The figures are the same on any machine.
"""

from collections.abc import Callable
from typing import Any

import click
import numpy as np

import gpu_eval as ge
from benchmarks import models
from benchmarks.common import header, row
from examples.custom import energy

_POPULATIONS = 30, 100


def _due(problem: str, objectives: list[str], **more: Any) -> Any:
    shop = ge.generate(problem, jobs=20, machines=5, **more)
    due = np.random.default_rng(1).integers(shop.lower_bound // 3, shop.lower_bound, 20)
    return shop.replace(due=due.tolist(), objectives=objectives)


CASES: dict[str, Callable[[], Any]] = {
    "ta021": lambda: ge.load("ta021"),
    "ta051": lambda: ge.load("ta051"),
    "blocking": lambda: ge.load("ta021").replace(flow="blocking"),
    "no-wait": lambda: ge.load("ta021").replace(flow="no-wait"),
    "flow tardiness": lambda: _due("flowshop", ["total_tardiness"]),
    "flow front": lambda: _due("flowshop", ["makespan", "total_tardiness"]),
    "fjsp": lambda: ge.generate("fjsp", jobs=20, machines=10, objectives="makespan"),
    "fjsp setups": lambda: CASES["fjsp"]().replace(setup=(5 - 5 * np.eye(10, dtype=int)).tolist()),
    "fjsp tardiness": lambda: _due("fjsp", ["total_tardiness"]),
    "fjsp front": lambda: _due("fjsp", ["makespan", "total_tardiness", "total_load"]),
    "rhfs-10x3x2": lambda: ge.load("rhfs-10x3x2"),
    "rhfs-50x3x2": lambda: ge.load("rhfs-50x3x2"),
    "mopj-11x100": lambda: ge.load("mopj-11x100"),
    "own tardiness": lambda: models.one_machine(50, seed=1),
    "own routes": lambda: models.routes(50, seed=1),
    "own project": lambda: models.project_of(60, seed=1),
    "own job shop": lambda: models.shop_model(models.appending, CASES["fjsp"]()),
    "own front": lambda: energy.instance,
}


def compare(instance: Any, evaluations: int, seeds: int) -> tuple[str, float, float]:
    """The default's name, and the mean objectives or hypervolumes of it and of the rival."""
    solve = [
        lambda seed, name=name, size=size: ge.solve(
            instance, name, population=size, seed=seed, max_evaluations=evaluations
        )
        for name, size in [
            (None, None),
            *((rival, size) for rival in ("ga", "nsga2") for size in _POPULATIONS),
        ]
    ]
    ours = [solve[0](seed) for seed in range(seeds)]
    has_front = len(instance.chosen or () if hasattr(instance, "chosen") else instance.objectives) > 1
    results = ours + [
        each(seed) for each in (solve[3:] if has_front else solve[1:3]) for seed in range(seeds)
    ]
    if has_front:
        measures = [each["hypervolume"] for each in ge.indicators([each.front for each in results])]
    else:
        measures = [each.front[0, 0] for each in results]
    own, *others = np.reshape(measures, (-1, seeds)).mean(axis=1).tolist()
    return ours[0].algorithm + ", hypervolume" * has_front, own, (max if has_front else min)(others)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(CASES)))
@click.option("--budget", "budgets", multiple=True, default=[1000, 10_000, 100_000])
@click.option("--seeds", default=5)
def main(names: tuple[str, ...], budgets: tuple[int, ...], seeds: int) -> None:
    header("Instance", "Default", *(f"{each:,}: ours ÷ the rival's" for each in budgets))
    for name in names or CASES:
        found = [compare(CASES[name](), each, seeds) for each in budgets]
        row([name, found[0][0], *(f"{ours / theirs:.3f}" for _, ours, theirs in found)])


if __name__ == "__main__":
    main()
