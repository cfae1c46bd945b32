"""What the searches that keep a population share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from algorithms.crowding import best_first
from algorithms.run import Run
from algorithms.search import Search
from algorithms.selection import tournament
from algorithms.variation import Recipe
from instances.schema import Record
from instances.times import Array

_SEED_GENOMES = 64


class Evolution(Search):
    saved: tuple[str, ...] = ("genomes", "values")
    genomes: list[Array]
    values: Array

    def __init__(self, run: Run, parameters: Record) -> None:
        super().__init__(run, parameters)
        self.variation = run.scorer.variation()

    def populate(self, count: int) -> None:
        self.genomes = self.variation.empty(count, copies=4)
        self.values = self.randomize(self.genomes)[0]

    def randomize(self, genomes: list[Array], detailed: bool = False) -> tuple[Array, Any]:
        """Fill `genomes` at random, and score them."""
        parents = self.instance.random_population(min(len(genomes[0]), _SEED_GENOMES), self.run.rng)
        recipe = Recipe(self.run.draw_seed(), fresh=True)

        def make(rows: slice) -> None:
            pairs = np.arange(rows.start, rows.stop).repeat(2).reshape(-1, 2) % _SEED_GENOMES
            self.variation.breed(parents, pairs, [vector[rows] for vector in genomes], recipe, rows.start)

        return self.run.decode(genomes, make=make, detailed=detailed)

    def breed(
        self, children: list[Array], scores: Array, size: int, crossover: float, mutation: float
    ) -> Array:
        """Fill `children` from parents that win tournaments of `size` by least `scores`, and score them."""
        run, scores = self.run, np.ascontiguousarray(scores)
        seed, recipe = run.draw_seed(), Recipe(run.draw_seed(), float(crossover), float(mutation))

        def make(rows: slice) -> None:
            with run.timing("selection"):
                winners = tournament(
                    scores, 2 * (rows.stop - rows.start), size, seed, run.scorer.threads, 2 * rows.start
                )
            with run.timing("variation"):
                self.variation.breed(
                    self.genomes,
                    winners.reshape(-1, 2),
                    [vector[rows] for vector in children],
                    recipe,
                    rows.start,
                )

        return run.evaluate(children, make)

    def ranked(self, values: Array) -> Array:
        """The rows of the population followed by children with these `values`, best first."""
        both = np.concatenate([self.values, values])
        return self.run.attend(lambda: best_first(self.instance, both), len(both))

    def keep(self, rows: Array, children: Sequence[Array], values: Array) -> None:
        """Make the population these rows of itself followed by `children`."""
        self.genomes = [
            joined(ours, theirs, rows) for ours, theirs in zip(self.genomes, children, strict=True)
        ]
        self.values = joined(self.values, values, rows)


def joined(first: Array, second: Array, rows: Array) -> Array:
    return np.concatenate([first, second]).take(rows, axis=0)
