"""From genomes to schedules, by the reference decoder, and from schedules to the independent checker."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gpu_eval.problems import problem_of
from gpu_eval.scoring.engine import refuse_overflow
from gpu_eval.scoring.genomes import as_population
from instances.base import Instance
from instances.errors import InputError
from instances.schedule import Schedule


def build_schedules(instance: Instance, population: Sequence[ArrayLike]) -> Iterator[Schedule]:
    vectors = as_population(instance, population)
    for row, genome in enumerate(zip(*vectors, strict=True)):
        if cause := instance.fault(*genome):
            raise InputError(f"row {row}: {cause}" if len(vectors[0]) > 1 else cause)
    plain = problem_of(instance).reference
    for schedule in plain.schedules(instance, *(rows.astype(np.int64) for rows in vectors)):
        if instance.intervals:
            refuse_overflow(schedule.values)
        yield schedule


def check(schedule: Schedule) -> list[str]:
    """The constraints that a schedule breaks; empty if it is feasible and its objectives are right.

    The checkers share no code with the decoders.
    """
    return list(problem_of(schedule.instance).check(schedule.instance, schedule))
