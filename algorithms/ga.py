"""A generational genetic algorithm for every problem."""

from typing import Annotated

import msgspec
import numpy as np

from algorithms.dominance import keys
from algorithms.evolution import Evolution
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

    parameters: Parameters
    _spare: list[Array] | None = None

    def start(self) -> None:
        self.populate(self.parameters.population)

    def step(self) -> None:
        settings, count = self.parameters, len(self.values)
        with self.run.timing("selection"):
            scores = keys(self.instance, self.values)[:, 0]
            elite = _least(
                scores, min(max(round(settings.elite * count), int(settings.elite > 0)), count - 1)
            )
        following = self._spare or self.variation.empty(count)
        children = [vector[len(elite) :] for vector in following]
        values = self.breed(children, scores, settings.tournament, settings.crossover, settings.mutation)
        for new, old in zip(following, self.genomes, strict=True):
            new[: len(elite)] = old[elite]
        self._spare, self.genomes, self.values = (
            self.genomes,
            following,
            np.concatenate([self.values[elite], values]),
        )


def _least(scores: Array, count: int) -> Array:
    """The rows of the least scores. Ties go to the first, which `argpartition` leaves to the processor."""
    limit = np.partition(scores, count)[count]
    return np.concatenate([np.flatnonzero(scores < limit), np.flatnonzero(scores == limit)])[:count]
