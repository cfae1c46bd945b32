"""Making a batch of children, for any genome of permutations, repetitions and choices.

The functions of one row are translated, so the CPU and a GPU run the same source.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from algorithms.choices import change_choice, mix_choices, random_choices
from algorithms.randomness import Rng, below, random_bits, shuffle, stream, uniform
from algorithms.sequences import copy, ipox, move_or_swap, order_crossover
from cpu_fallback.toolkit.language.arguments import Fixed
from cpu_fallback.toolkit.memory import cell, prefetch
from cpu_fallback.toolkit.workplace import Workplace
from instances.base import Instance
from instances.genes import CHOICES, PERMUTATION, Space
from instances.limits import fits_memory
from instances.times import Array

Genome = tuple[Array, ...]
_SEED_GENOMES = 64


class Recipe(NamedTuple):
    """How each child is made. It draws its random numbers from `seed` and its row."""

    seed: int
    crossover: float = 0.0  # The chance that it comes from two parents, and is no copy of the first.
    mutation: float = 0.0
    fresh: int = 0  # 1 if it is made anew at random.


class Rules(NamedTuple):
    """A problem's operators."""

    make_child: Callable[..., None]  # Takes the tables, a generator, two parents, the child and the recipe.
    tables: object
    change: Callable[..., None] | None = None  # A move of its opaque vectors: tables, a generator, a genome.


def _changes(space: Space) -> bool:
    return space.kind != CHOICES or len(space.free) > 0


def _cross(spaces: tuple[Space, ...], rng: Rng, first: Genome, second: Genome, child: Genome) -> None:
    coins, tossed = cell(np.uint64(0)), False
    for space, ours, theirs, genes in zip(spaces, first, second, child, strict=True):
        if space.kind == PERMUTATION:
            order_crossover(rng, ours, theirs, genes)
            continue
        if not tossed:
            coins[0], tossed = random_bits(rng), True
        if space.kind == CHOICES:
            mix_choices(coins, ours, theirs, genes)
        else:
            sides, rest = np.empty(space.values, np.uint8), np.empty(len(genes) + 1, genes.dtype)
            ipox(coins, ours, theirs, genes, 0, sides, rest)


def make_child(
    spaces: tuple[Space, ...], rng: Rng, first: Genome, second: Genome, child: Genome, recipe: Recipe
) -> None:
    """Each vector is crossed by its kind: two-point order crossover, IPOX or MPX. One is then mutated."""
    if uniform(rng) <= recipe.crossover:
        _cross(spaces, rng, first, second, child)
    else:
        for ours, genes in zip(first, child, strict=True):
            copy(ours, genes)
    count = 0
    for space, genes in zip(spaces, child, strict=True):
        count += _changes(space)
        if recipe.fresh and space.kind == CHOICES:
            random_choices(space, rng, genes)
        elif recipe.fresh:
            shuffle(rng, genes)
    if uniform(rng) <= recipe.mutation:
        chosen = below(rng, count) if count > 1 else 0
        for space, genes in zip(spaces, child, strict=True):
            if chosen == 0 and space.kind == CHOICES:
                change_choice(space, rng, genes)
            elif chosen == 0:
                move_or_swap(rng, genes)
            chosen -= _changes(space)


def general_rules(instance: Instance) -> Rules:
    return Rules(make_child, instance.spaces)


def breed(
    row: int, rules: Rules, parents: Genome, pairs: Array, children: Genome, recipe: Recipe, first_row: int
) -> None:
    for rows in parents:
        for parent in pairs[min(row + 4, len(pairs) - 1)]:
            for at in range(0, rows.shape[1] + 64 // rows.dtype.itemsize - 1, 64 // rows.dtype.itemsize):
                prefetch(rows, parent * rows.shape[1] + at)
    first = tuple(rows[pairs[row, 0]] for rows in parents)
    second = tuple(rows[pairs[row, 1]] for rows in parents)
    rng = cell(stream(recipe.seed, first_row + row))
    rules.make_child(rules.tables, rng, first, second, tuple(rows[row] for rows in children), recipe)


def _from_seeds(row: int, pairs: Array, first_row: int) -> None:
    pairs[row] = (first_row + row) % _SEED_GENOMES


class Variation:
    """A problem's operators at a workplace. Every array is one of that place."""

    def __init__(self, instance: Instance, rules: Rules, place: Workplace) -> None:
        self.instance, self.rules, self.place, self._fixed = instance, rules, place, Fixed(rules)

    def breed(
        self,
        parents: Sequence[Array],
        pairs: Array,
        children: Sequence[Array],
        recipe: Recipe,
        first_row: int = 0,
    ) -> None:
        """Fill row i of `children` from the two rows `pairs[i]` of `parents`, which must be valid."""
        given = self._fixed, tuple(parents), pairs, tuple(children), recipe, first_row
        self.place.run(breed, len(pairs), 60 + 2 * self.instance.genes, *given)

    def copy(self, parents: Sequence[Array], rows: Array, children: Sequence[Array]) -> None:
        """`rows` is on the host."""
        self.breed(
            parents, self.place.put(rows.astype(np.int64).repeat(2).reshape(-1, 2)), children, Recipe(0)
        )

    def randomizer(self, genomes: Sequence[Array], rng: np.random.Generator) -> Callable[[slice], None]:
        """What fills any slice of `genomes` at random."""
        seeds = self.instance.random_population(min(len(genomes[0]), _SEED_GENOMES), rng)
        parents = [self.place.put(rows.astype(like.dtype)) for rows, like in zip(seeds, genomes, strict=True)]
        recipe = Recipe(int(rng.integers(2**62)), fresh=1)

        def make(rows: slice) -> None:
            pairs = self.place.empty((rows.stop - rows.start, 2), np.int64)
            self.place.run(_from_seeds, len(pairs), 2, pairs, rows.start)
            self.breed(parents, pairs, [vector[rows] for vector in genomes], recipe, rows.start)

        return make

    def empty(self, count: int, copies: int = 1) -> list[Array]:
        """Room for a population in its narrowest types, if the host's memory can hold `copies` of it."""
        instance = self.instance
        size = sum(
            vector.length * kind.itemsize
            for vector, kind in zip(instance.genome, instance.gene_types, strict=True)
        )
        fits_memory(copies * count * (size * (not self.place.on_device) + 64), f"a population of {count:,}")
        return [
            self.place.empty((count, vector.length), kind)
            for vector, kind in zip(instance.genome, instance.gene_types, strict=True)
        ]
