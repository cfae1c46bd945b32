"""Differential evolution (Storn and Price 1997), for genomes with real genes."""

from typing import Annotated

import msgspec
import numpy as np

from algorithms.dominance import keys
from algorithms.evolution import Evolution
from algorithms.variation import BreedingPlan
from instances.genes import Reals
from instances.schema import Record, Share
from instances.times import Array


class DifferentialEvolution(Evolution):
    """DE/rand/1/bin for the first objective. Any whole genes are crossed with the base's, and mutated."""

    class Parameters(Record, frozen=True):
        population: Annotated[int, msgspec.Meta(ge=4, le=2**31 - 1)] = 100
        weight: Annotated[float, msgspec.Meta(ge=0, le=2)] = 0.5
        crossover: Share = 0.9

    parameters: Parameters
    warm_starts = True

    def start(self) -> None:
        self.genomes = self.variation.empty(self.parameters.population, 4)
        self.values = self.randomize(self.genomes)[0]

    def _others(self) -> Array:
        """For each member three more, all different."""
        count = len(self.values)
        taken = np.arange(count)[:, None]
        for _ in range(3):
            drawn = self.run.rng.integers(count - taken.shape[1], size=count)
            for column in np.sort(taken, axis=1).T:
                drawn += drawn >= column
            taken = np.column_stack([taken, drawn])
        return taken[:, 1:].T

    def step(self) -> None:
        run, settings, rows = self.run, self.parameters, np.arange(len(self.values))
        base, plus, minus = self._others()
        trials = self.variation.empty(len(rows))
        if not all(vector.is_real for vector in self.instance.genome):
            plan = BreedingPlan(run.draw_seed(), 0.5, 1.0)
            self.variation.breed(self.genomes, np.column_stack([rows, base]), trials, plan)
        for kind, genes, trial in zip(self.instance.kinds, self.genomes, trials, strict=True):
            if isinstance(kind, Reals):
                crossed = run.rng.random(genes.shape) < settings.crossover
                crossed[rows, run.rng.integers(kind.length, size=len(rows))] = True
                mutants = genes[base] + settings.weight * (genes[plus] - genes[minus])
                # Halfway to a bound that is passed, since clipping would make keys tie.
                inside = mutants.clip(kind.low, kind.top)
                trial[:] = np.where(
                    crossed, np.where(inside == mutants, mutants, (inside + genes) / 2), genes
                )
        values = run.evaluate(trials)
        won = keys(self.instance, values)[:, 0] <= keys(self.instance, self.values)[:, 0]
        self.keep(rows + won * len(rows), trials, values)
