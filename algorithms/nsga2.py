"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002), for every problem with several objectives."""

import numpy as np

from algorithms.evolution import Evolution
from algorithms.search import Size
from instances.schema import Record, Share


class Nsga2(Evolution):
    """NSGA-II: binary tournaments and survival by front and crowding distance."""

    class Parameters(Record, frozen=True):
        population: Size = 100
        crossover: Share = 0.9
        mutation: Share = 0.7

    parameters: Parameters
    front = True

    def start(self) -> None:
        self.populate(self.parameters.population)
        self.keep(self.ranked(self.values[:0]), [vector[:0] for vector in self.genomes], self.values[:0])

    def step(self) -> None:
        # The population is kept best first, so a row's number is its score.
        count, settings = len(self.values), self.parameters
        children = self.variation.empty(count)
        values = self.breed(children, np.arange(count), 2, settings.crossover, settings.mutation)
        with self.run.timing("selection"):
            self.keep(self.ranked(values)[:count], children, values)
