"""Making a batch of children: what each problem provides, and the operators for plain permutations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.randomness import shuffle, stream, uniform
from algorithms.sequences import copy, move_or_swap, order_crossover
from cpu_fallback.toolkit.jit import aligned, kernel
from cpu_fallback.toolkit.memory import cell, prefetch
from cpu_fallback.toolkit.threads import by_rows
from instances.base import Instance
from instances.limits import fits_memory
from instances.times import Array


class Recipe(NamedTuple):
    """How each child is made. It draws its random numbers from `seed` and its row."""

    seed: int
    crossover: float = 0.0  # The chance that it comes from two parents, and is no copy of the first.
    mutation: float = 0.0
    fresh: bool = False  # Whether it is made anew at random.


class Variation(ABC):
    """A problem's operators."""

    def __init__(self, instance: Instance, threads: int) -> None:
        self.instance = instance
        self._threads = threads

    @abstractmethod
    def _breed(
        self,
        parents: Sequence[Array],
        pairs: Array,
        children: Sequence[Array],
        recipe: Recipe,
        first_row: int,
    ) -> None:
        """Make valid children from valid parents."""

    def breed(
        self,
        parents: Sequence[Array],
        pairs: Array,
        children: Sequence[Array],
        recipe: Recipe,
        first_row: int = 0,
    ) -> None:
        """Fill row i of `children` from the two rows `pairs[i]` of `parents`."""

        def part(rows: slice) -> None:
            self._breed(
                parents, pairs[rows], [vector[rows] for vector in children], recipe, first_row + rows.start
            )

        by_rows(part, len(pairs), 100 + 4 * self.instance.genes, self._threads)

    def empty(self, count: int, copies: int = 1) -> list[Array]:
        """Room for a population, if memory can hold `copies` of it."""
        genes = self.instance.genes
        fits_memory(copies * count * (4 * genes + 64), f"a population of {count:,}")
        return [np.empty((count, vector.length), np.int32) for vector in self.instance.genome]


class PermutationVariation(Variation):
    """Two-point order crossover; then one job moves, or two swap."""

    def _breed(
        self,
        parents: Sequence[Array],
        pairs: Array,
        children: Sequence[Array],
        recipe: Recipe,
        first_row: int,
    ) -> None:
        _breed(
            parents[0], pairs, children[0], recipe, first_row, aligned(2 * parents[0].shape[1] + 1, np.int32)
        )


@kernel
def _breed(
    parents: Array, pairs: Array, children: Array, recipe: Recipe, first_row: int, scratch: Array
) -> None:
    length = parents.shape[1]
    for row in range(len(children)):
        for parent in pairs[min(row + 2, len(pairs) - 1)]:
            for at in range(0, length + 15, 16):
                prefetch(parents, parent * length + at)
        rng, child = cell(stream(recipe.seed, first_row + row)), children[row]
        if uniform(rng) <= recipe.crossover:
            order_crossover(rng, parents[pairs[row, 0]], parents[pairs[row, 1]], child, scratch)
        else:
            copy(parents[pairs[row, 0]], child)
        if recipe.fresh:
            shuffle(rng, child)
        if uniform(rng) <= recipe.mutation:
            move_or_swap(rng, child)
