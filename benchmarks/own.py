"""Users' own algorithms on one thread: against batch scoring, against our `ga`, and against plain Python."""

import random
import time
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

import gpu_eval as ge
from benchmarks.common import best_times, header, row
from benchmarks.models import flow_tardiness, weighted_tardiness
from examples.algorithms.wolves import descend, follow, wolves
from examples.custom import job_shop

_REPEATS = 4


def rate(instance: Any, algorithm: Any, evaluations: int, **parameters: object) -> float:
    solve = partial(
        ge.solve, instance, algorithm, parameters=parameters, max_evaluations=evaluations, threads=1
    )
    return (result := solve(backend="numba")).evaluations / result.seconds


def best_rates(*tasks: Callable[[], float]) -> list[float]:
    """By turns, so that all meet the same noise."""
    return np.max([[task() for task in tasks] for _ in range(_REPEATS)], axis=0).tolist()


def swaps(genome: Any, score: Any, tries: int) -> None:
    order, best = genome.order, score(genome)
    for _ in range(tries):
        a, b = random.sample(range(len(order)), 2)
        order[a], order[b] = order[b], order[a]
        if (value := score(genome)) <= best:
            best = value
        else:
            order[a], order[b] = order[b], order[a]


def local_search() -> None:
    draw = np.random.default_rng(1).integers
    header("Decoder", "Evaluations a second in a local search", "÷ batch scoring")
    for name, instance, operator in (
        (
            "Weighted tardiness, 100",
            weighted_tardiness(draw(1, 101, 100), draw(1, 11, 100), draw(0, 2000, 100)),
            swaps,
        ),
        (
            "Flow shop tardiness, 100×20",
            ge.Custom(
                flow_tardiness,
                order=ge.Permutation(100),
                times=draw(1, 100, (100, 20)),
                due=draw(0, 5000, 100),
            ),
            swaps,
        ),
        (
            "Job shop, 20×15",
            job_shop.job_shop(np.argsort(draw(999, size=(20, 15))), draw(1, 100, (20, 15))),
            descend,
        ),
    ):

        def search(run: Any, operator: Any = operator) -> None:
            pack = run.random(100)
            while run.going():
                run.apply(operator, pack, tries=200)

        evaluator = ge.Evaluator(instance, "numba", 1)
        scoring = partial(evaluator.evaluate, *evaluator.random_population(16_384, seed=1))
        inside, batch = best_rates(
            partial(rate, instance, search, 500_000),
            lambda task=scoring: 16_384 / best_times({"": task}, 0.2)[""],
        )
        row([name, f"{inside:,.0f}", inside / batch])


def genetic(run: Any, size: int = 4096) -> None:
    pack = run.resumed or run.score(run.random(size))
    while run.going(pack):
        first, second = pack[run.select(pack, size, 4)], pack[run.select(pack, size, 4)]
        pack = run.survive(size, pack, run.score(run.mutate(run.crossover(first, second, 0.9), 0.7)))


def against_ga() -> None:
    header("Instance, 4,096 members", "A user's GA, evaluations a second", "÷ ga")
    for name, instance in (
        ("ta081", ge.load("ta081")),
        ("Flexible, 20×10", ge.generate("fjsp", jobs=20, machines=10, objectives="makespan")),
    ):
        theirs, ours = best_rates(
            partial(rate, instance, genetic, 400_000), partial(rate, instance, "ga", 400_000, population=4096)
        )
        row([name, f"{theirs:,.0f}", theirs / ours])


def plain_wolves(times: list[list[int]], size: int = 100, generations: int = 3) -> float:
    """The same operators, and the decoder as one would write it. Returns its evaluations a second."""

    def makespan(wolf: Any) -> int:
        free = [0] * len(times[0])
        for job in wolf.sequence:
            end = 0
            for machine, needed in enumerate(times[job]):
                free[machine] = end = max(end, free[machine]) + needed
        return end

    pack = [SimpleNamespace(sequence=random.sample(range(len(times)), len(times))) for _ in range(size)]
    scored, began = [(makespan(wolf), wolf) for wolf in pack], time.perf_counter()
    for _ in range(generations):
        for _, wolf in scored[:size]:
            leader = min(random.sample(scored[:size], 2), key=lambda pair: pair[0])[1]
            follow(cub := SimpleNamespace(sequence=wolf.sequence[:]), leader, 0.5)
            if random.random() < 0.3:
                cub.sequence.insert(
                    random.randrange(len(times)), cub.sequence.pop(random.randrange(len(times)))
                )
            descend(cub, makespan, 20)
            scored.append((makespan(cub), cub))
        scored = sorted(scored, key=lambda pair: pair[0])[:size]
    return generations * size * 22 / (time.perf_counter() - began)


def against_python() -> None:
    header("Instance", "wolves, evaluations a second", "÷ plain Python")
    for name in ("ta021", "ta051"):
        instance = ge.load(name)
        ours, plain = best_rates(
            partial(rate, instance, wolves, 400_000), partial(plain_wolves, instance.ticks.tolist())
        )
        row([name, f"{ours:,.0f}", ours / plain])


if __name__ == "__main__":
    local_search()
    against_ga()
    against_python()
