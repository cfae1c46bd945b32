"""The speed of whole searches: a generation against a scalar C decoder, and the papers' runs."""

from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

import gpu_eval as ge
from algorithms.run import Budget, Run
from benchmarks import yardsticks
from benchmarks.common import best_times, data_option, header, row
from gpu_eval.problems import searches
from gpu_eval.scoring.engine import Engine

PHASES = ("selection", "variation", "evaluation")


def started(shop: Any, backend: str, threads: int, **parameters: Any) -> Any:
    algorithm = searches(shop.problem).algorithms["ga"]
    search = algorithm.search(
        Run(Engine(shop, backend, threads), Budget(), 1, False), algorithm.parameters(parameters)
    )
    search.start()
    return search


def generations(shop: Any, population: int) -> None:
    search = started(shop, "numba", 2, population=population)
    run = search.run
    search.step()
    run.timings.clear()
    before = run.evaluations
    search.step()
    children = run.evaluations - before
    random = ge.Evaluator(shop).random_population(population // 4, seed=1)
    times = best_times({"ga": search.step, "c": partial(yardsticks.decoder(shop), *random)})
    shares = [f"{run.timings[phase] / sum(run.timings.values()):.0%}" for phase in PHASES]
    row(
        [
            shop.name,
            f"{population:,}",
            f"{children / times['ga']:,.0f}",
            children / times["ga"] * times["c"] / len(random[0]),
            *shares,
        ]
    )


@click.command(help=__doc__)
@data_option
def main(data: Path) -> None:
    header("ga, two threads", "Population", "Children a second", "÷ C on one thread", *map(str.title, PHASES))
    ls1 = ge.load(data / "sftsp/LS1.txt")
    for shop, population in (
        (ge.load("ta081"), 65_536),
        (ls1, 65_536),
        (ge.load("rhfs-100x4x4"), 8192),
        (ge.load("mopj-17x150"), 65_536),
    ):
        generations(shop, population)

    header("Instance", "Algorithm", "Population", "Iterations", "Evaluations", "Median seconds")
    cases: list[tuple[Any, str, dict[str, int]]] = [
        (ls1, name, {}) for name in ("ipso", "ipso-multi", "mopso", "nsga2")
    ]
    cases += [(ge.load("rhfs-100x4x4"), "idwsa", {}), (ge.load("mopj-17x150"), "hiwo-detl", {})]
    for shop, name, population in (
        (ls1, "ipso-multi", 60_000),
        (ge.load("rhfs-50x3x2"), "idwsa", 5000),
        (ge.load("rhfs-10x3x2"), "nsga2", 100_000),
    ):
        cases.append((shop, name, {"population": population, "max_iterations": 2}))
    for shop, name, given in cases:
        results = [
            ge.solve(shop, name, seed=seed, threads=2, **given) for seed in range(1, 2 if given else 10)
        ]
        first = results[0]
        row(
            [
                shop.name,
                name,
                first.parameters["population"],
                first.iterations,
                first.evaluations,
                f"{np.median([each.seconds for each in results]):.3f}",
            ]
        )


if __name__ == "__main__":
    main()
