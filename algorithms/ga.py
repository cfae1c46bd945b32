"""A generational genetic algorithm for every problem."""

from typing import Annotated

import msgspec
import numpy as np

from algorithms.dominance import keys
from algorithms.evolution import Evolution
from algorithms.run import Run
from algorithms.search import Size
from instances.schema import Record, Share
from instances.times import Array

Tournament = Annotated[int, msgspec.Meta(ge=1, le=1000)]


class Genetic(Evolution):
    """Genetic algorithm for the first objective: tournaments, crossover, mutation and an elite."""

    class Parameters(Record, frozen=True):
        population: Size = 1024
        tournament: Tournament = 4
        crossover: Share = 0.9
        mutation: Share = 0.7
        elite: Share = 0.01
        resident: bool = True  # Whether the genomes stay on a GPU.

    parameters: Parameters
    warm_starts = True

    def __init__(self, run: Run, parameters: Parameters) -> None:
        super().__init__(run, parameters)
        self.reserve(parameters.population, parameters.population, parameters.resident)

    def start(self) -> None:
        self.genomes = self.other_buffer()
        self.values = self.randomize(self.genomes)[0]

    def step(self) -> None:
        settings, count = self.parameters, len(self.values)
        with self.run.timing("selection"):
            scores = keys(self.instance, self.values)[:, 0]
            elite = _least(
                scores, min(max(round(settings.elite * count), int(settings.elite > 0)), count - 1)
            )
        following = self.other_buffer()
        children = [vector[len(elite) :] for vector in following]
        values = self.breed(children, scores, settings.tournament, settings.crossover, settings.mutation)
        self.variation.copy(self.genomes, elite, following)
        self.genomes, self.values = following, np.concatenate([self.values[elite], values])


def _least(scores: Array, count: int) -> Array:
    """The rows of the least scores. Ties go to the first, which `argpartition` leaves to the processor."""
    limit = np.partition(scores, count)[count]
    rows = np.flatnonzero(scores <= limit)
    tied = scores[rows] == limit
    return np.concatenate([rows[~tied], rows[tied]])[:count]
