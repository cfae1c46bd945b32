"""A decoder, an operator and an algorithm as a user would write them, for `doctor` and `bench`."""

import random
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

import numpy as np

from instances.custom.model import Custom
from instances.custom.recording import record
from instances.genes import Repetitions
from instances.times import Array

if TYPE_CHECKING:
    from algorithms.own.loop import Loop

__name__ = "sample_model"  # Under our package's name, its functions would be trusted like our own.


class Genome(Protocol):
    sequence: list[int]


def makespan(sequence: list[int], machines: Array, times: Array, changeover: int) -> int:
    """Of a job shop whose machines need a changeover between odd and even jobs."""
    jobs, steps = times.shape
    done, ready, free, last = [0] * jobs, [0] * jobs, [0] * steps, [0] * steps
    for job in sequence:
        machine, time = machines[job, done[job]], times[job, done[job]]
        start = max(ready[job], free[machine] + (changeover if last[machine] != job % 2 else 0))
        done[job] += 1
        ready[job] = free[machine] = start + time
        last[machine] = job % 2
        record(job, machine, start, start + time)
    return max(ready)


def job_shop(jobs: int = 15, steps: int = 10) -> Custom:
    rng = np.random.default_rng(1)
    return Custom(
        makespan,
        name="a user's job shop",
        sequence=Repetitions([steps] * jobs),
        machines=rng.random((jobs, steps)).argsort(axis=1, kind="stable"),
        times=rng.integers(1, 100, (jobs, steps)),
        changeover=20,
    )


def swap(child: Genome, score: Callable[[Genome], int]) -> None:
    order, best = child.sequence, score(child)
    for _ in range(10):
        first, second = random.randrange(len(order)), random.randrange(len(order))
        order[first], order[second] = order[second], order[first]
        if (value := score(child)) <= best:
            best = value
        else:
            order[first], order[second] = order[second], order[first]


def descent(run: "Loop") -> None:
    pack = run.random(64)
    while run.going(pack):
        pack = run.apply(swap, pack)
