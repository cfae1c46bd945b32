"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002), for every problem with several objectives."""

import numpy as np

from algorithms.evolution import Evolution, joined
from algorithms.run import Run, SavedState
from algorithms.search import Size
from instances.schema import Record, Share
from instances.times import Array


class Nsga2(Evolution):
    """NSGA-II: binary tournaments and survival by front and crowding distance."""

    class Parameters(Record, frozen=True):
        population: Size = 100
        crossover: Share = 0.9
        mutation: Share = 0.7
        resident: bool = True  # Whether the genomes stay on a GPU.

    parameters: Parameters
    front = warm_starts = True

    def __init__(self, run: Run, parameters: Parameters) -> None:
        super().__init__(run, parameters)
        self.reserve(parameters.population, 2 * parameters.population, parameters.resident)

    def start(self) -> None:
        self._both = self.other_buffer()
        self.values = self.randomize([vector[: self.parameters.population] for vector in self._both])[0]
        self._survive(self.values[:0])

    def restore(self, saved: SavedState) -> None:
        super().restore(saved)
        if saved:
            self._both = self.genomes
            self._move(np.arange(len(self.values)))

    def step(self) -> None:
        # The population is kept best first, so a row's number is its score.
        count, settings = len(self.values), self.parameters
        children = [vector[count:] for vector in self._both]
        values = self.breed(children, np.arange(count), 2, settings.crossover, settings.mutation)
        with self.run.timing("selection"):
            self._survive(values)

    def _survive(self, values: Array) -> None:
        rows = self.ranked(values)[: len(self.values)]
        self.values = joined(self.values, values, rows)
        self._move(rows)

    def _move(self, rows: Array) -> None:
        """Into the first half of the other buffer, whose second half is for the children."""
        following = self.other_buffer()
        self.variation.copy(self._both, rows, following)
        self._both, self.genomes = following, [vector[: len(rows)] for vector in following]
