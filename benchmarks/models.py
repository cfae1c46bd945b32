"""Users' models for measuring the general solver, and generated instances of them."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gpu_eval as ge
from examples.custom import project, tardiness


def appending(sequence: Any, choice: Any, first: Any, options: Any, times: Any, machines: int) -> int:
    """Each operation follows the last on its machine."""
    following, job_end, machine_end = first.copy(), [0] * len(first), [0] * machines
    for job in sequence:
        operation, following[job] = following[job], following[job] + 1
        machine = options[operation, choice[operation]]
        start = max(job_end[job], machine_end[machine])
        job_end[job] = machine_end[machine] = start + times[operation, choice[operation]]
        ge.record(job, machine, start, job_end[job])
    return max(job_end)


def _book(booked: list[tuple[int, int]], start: int, time: int) -> int:
    place = 0
    for begin, end in booked:
        if start + time <= begin:
            break
        start, place = max(start, end), place + 1
    booked.insert(place, (start, start + time))
    return start


def inserting(sequence: Any, choice: Any, first: Any, options: Any, times: Any, machines: int) -> int:
    """Each operation takes the first gap on its machine that is long enough."""
    following, job_end = first.copy(), [0] * len(first)
    booked: list[list[tuple[int, int]]] = [[] for _ in range(machines)]
    for job in sequence:
        operation, following[job] = following[job], following[job] + 1
        machine, time = options[operation, choice[operation]], times[operation, choice[operation]]
        start = _book(booked[machine], job_end[job], time)
        job_end[job] = start + time
        ge.record(job, machine, start, job_end[job])
    return max(job_end)


def shop_model(decoder: Callable[..., int], shop: Any) -> Any:
    jobs = shop.to_dict()["jobs"]
    choices = [pairs for route in jobs for pairs in route]
    most = max(map(len, choices))
    table = np.array([pairs + pairs[:1] * (most - len(pairs)) for pairs in choices])
    return ge.Custom(
        decoder,
        sequence=ge.Repetitions(list(map(len, jobs))),
        choice=ge.Choices(list(map(len, choices))),
        first=np.cumsum([0, *map(len, jobs[:-1])]),
        options=table[..., 0],
        times=table[..., 1],
        machines=shop.machines,
    )


def eight_shops(data: Path, decoder: Callable[..., int]) -> Iterator[tuple[str, Any, Any]]:
    """Four job shops and four flexible ones as a user's model, each with its name and best known value."""
    for name in ("ta22", "ta32", "yn2", "dmu42", "mk10", "mk15", "07a", "18a"):
        (shop,) = map(ge.load, data.glob(f"*jsp/*/{name}*.txt"))
        yield name, shop_model(decoder, shop), shop.best_known


def open_makespan(order: Any, times: Any) -> int:
    jobs, machines = times.shape
    job_end, machine_end = [0] * jobs, [0] * machines
    for operation in order:
        job, machine = divmod(operation, machines)
        start = max(job_end[job], machine_end[machine])
        job_end[job] = machine_end[machine] = start + times[job, machine]
        ge.record(job, machine, start, job_end[job])
    return max(job_end)


def open_shop(size: int, seed: int) -> Any:
    times = np.random.default_rng(seed).integers(1, 100, (size, size))
    return ge.Custom(open_makespan, order=ge.Permutation(size * size), times=times)


def split(tour: Any, legs: Any, demands: Any, capacity: int) -> int:
    """The shortest way to cut a tour of the customers, who count from 1, into trips (Prins 2004)."""
    shortest = [0] + [10**9] * len(tour)
    for first in range(len(tour)):
        load = length = previous = 0
        for last in range(first, len(tour)):
            load += demands[tour[last]]
            if load > capacity:
                break
            length, previous = length + legs[previous, tour[last]], tour[last]
            shortest[last + 1] = min(shortest[last + 1], shortest[first] + length + legs[previous, 0])
    return shortest[-1]


def _routing(places: Any, demands: Any, capacity: int) -> Any:
    legs = np.hypot(*(places[:, None] - places).T).round().astype(int)
    return ge.Custom(
        split, tour=ge.Permutation(len(legs) - 1, start=1), legs=legs, demands=demands, capacity=capacity
    )


def routes(customers: int, seed: int) -> Any:
    draw = np.random.default_rng(seed).integers
    return _routing(draw(1000, size=(customers + 1, 2)), draw(1, 101, customers + 1), 400)


def read_routes(path: Path) -> Any:
    """A VRPLIB file."""
    lines = [line.replace(":", " ").split() for line in path.read_text().splitlines()]
    rows = [list(map(int, each[1:])) for each in lines if len(each) > 1 and each[0].isdigit()]
    (capacity,) = (int(each[1]) for each in lines if each[:1] == ["CAPACITY"])
    return _routing(np.array(rows[: len(rows) // 2]), np.ravel(rows[len(rows) // 2 :]), capacity)


def project_of(activities: int, seed: int) -> Any:
    """With four scarce resources."""
    rng, successors = np.random.default_rng(seed), [list[int]() for _ in range(activities)]
    for later in range(3, activities):
        for earlier in set(rng.integers(max(later - activities // 3, 0), later, rng.integers(1, 3)).tolist()):
            successors[earlier].append(later)
    demands = rng.integers(1, 11, (activities, 4)) * (rng.random((activities, 4)) < 0.75)
    capacities = rng.integers(12, 18, 4) + activities // 10
    return project.project(
        rng.integers(1, 11, activities).tolist(), demands.tolist(), capacities.tolist(), successors
    )


def flow_tardiness(order: Any, times: Any, due: Any) -> int:
    free, total = np.zeros(times.shape[1], np.int64), 0
    for job in order:
        end = 0
        for machine in range(times.shape[1]):
            end = max(end, free[machine]) + times[job, machine]
            free[machine] = end
        total += max(end - due[job], 0)
    return total


def weighted_tardiness(times: Any, weights: Any, due: Any) -> Any:
    return ge.Custom(
        tardiness.tardiness, order=ge.Permutation(len(times)), times=times, weights=weights, due=due
    )


def one_machine(jobs: int, seed: int) -> Any:
    draw = np.random.default_rng(seed).integers
    return weighted_tardiness(draw(1, 101, jobs), draw(1, 11, jobs), draw(0, 20 * jobs, jobs))
