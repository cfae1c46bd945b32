"""Making a batch of children, for any genome of permutations, repetitions, choices and reals.

The functions of one row are translated, so the CPU and a GPU run the same source.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from algorithms.choices import change_choice, mix_choices, random_choices
from algorithms.randomness import Rng, below, random_bits, shuffle, stream, uniform
from algorithms.reals import blend, change_real, random_real
from algorithms.sequences import copy, ipox, keep_precedences, move_or_swap, order_crossover
from compiler.ir import Frozen
from compiler.numba.memory import cell, prefetch
from compiler.runtime.executor import Executor
from instances.base import Instance
from instances.genes import CHOICES, PERMUTATION, Space
from instances.limits import fits_memory
from instances.times import Array

Genome = tuple[Array, ...]
_SEED_GENOMES = 64


class BreedingPlan(NamedTuple):
    """How each child is made. It draws its random numbers from `seed` and its row."""

    seed: int
    crossover: float = 0.0  # The chance that it comes from two parents, and is no copy of the first.
    mutation: float = 0.0
    fresh: int = 0  # 1 if it is made anew at random.


class OperatorSet(NamedTuple):
    """A problem's operators."""

    make_child: Callable[..., None]  # Takes the tables, a generator, two parents, the child and the plan.
    tables: object
    change: Callable[..., None] | None = None  # A move of its opaque vectors: tables, a generator, a genome.


def _changes(space: Space) -> bool:
    return space.kind != CHOICES or len(space.free) > 0


def _cross(spaces: tuple[Space, ...], rng: Rng, first: Genome, second: Genome, child: Genome) -> None:
    coins, tossed = cell(np.uint64(0)), False
    for space, ours, theirs, genes in zip(spaces, first, second, child, strict=True):
        if space.kind == PERMUTATION:
            order_crossover(rng, ours, theirs, genes, space.values - len(genes))
            continue
        if space.bounds is not None:
            blend(space.bounds, rng, ours, theirs, genes)
            continue
        if not tossed:
            coins[0], tossed = random_bits(rng), True
        if space.kind == CHOICES:
            mix_choices(coins, ours, theirs, genes)
        else:
            sides, rest = np.empty(space.values, np.uint8), np.empty(len(genes) + 1, genes.dtype)
            ipox(coins, ours, theirs, genes, 0, sides, rest)


def renew(space: Space, rng: Rng, genes: Array) -> None:
    if space.kind == CHOICES:
        random_choices(space, rng, genes)
    elif space.bounds is not None:
        for at in range(len(genes)):
            genes[at] = random_real(space.bounds[at], rng)
    else:
        shuffle(rng, genes)


def _mutate(space: Space, rng: Rng, genes: Array) -> None:
    if space.kind == CHOICES:
        change_choice(space, rng, genes)
    elif space.bounds is not None:
        change_real(space.bounds, rng, genes)
    else:
        move_or_swap(rng, genes)


def make_child(
    spaces: tuple[Space, ...], rng: Rng, first: Genome, second: Genome, child: Genome, plan: BreedingPlan
) -> None:
    """Each vector is crossed by its kind: two-point order crossover, IPOX, MPX or a blend. One is mutated."""
    if uniform(rng) <= plan.crossover:
        _cross(spaces, rng, first, second, child)
    else:
        for ours, genes in zip(first, child, strict=True):
            copy(ours, genes)
    count = 0
    for space, genes in zip(spaces, child, strict=True):
        count += _changes(space)
        if plan.fresh:
            renew(space, rng, genes)
    if uniform(rng) <= plan.mutation:
        chosen = below(rng, count) if count > 1 else 0
        for space, genes in zip(spaces, child, strict=True):
            if chosen == 0:
                _mutate(space, rng, genes)
            chosen -= _changes(space)
    for space, genes in zip(spaces, child, strict=True):
        if space.before is not None:
            keep_precedences(space.before, genes)


def general_operators(instance: Instance) -> OperatorSet:
    return OperatorSet(make_child, instance.spaces)


def prefetch_genome(population: Genome, row: int) -> None:
    for rows in population:
        for at in range(0, rows.shape[1] + 64 // rows.dtype.itemsize - 1, 64 // rows.dtype.itemsize):
            prefetch(rows, row * rows.shape[1] + at)


def breed(
    row: int,
    operators: OperatorSet,
    parents: Genome,
    pairs: Array,
    children: Genome,
    plan: BreedingPlan,
    first_row: int,
    then: BreedingPlan | None,
) -> None:
    for parent in pairs[min(row + 4, len(pairs) - 1)]:
        prefetch_genome(parents, parent)
    first = tuple(rows[pairs[row, 0]] for rows in parents)
    second = tuple(rows[pairs[row, 1]] for rows in parents)
    rng = cell(stream(plan.seed, first_row + row))
    child = tuple(rows[row] for rows in children)
    if then is None:
        operators.make_child(operators.tables, rng, first, second, child, plan)
    else:
        between = tuple(np.empty(len(genes), genes.dtype) for genes in child)
        operators.make_child(operators.tables, rng, first, second, between, plan)
        rng[0] = stream(then.seed, first_row + row)
        operators.make_child(operators.tables, rng, between, between, child, then)


def _from_seeds(row: int, pairs: Array, first_row: int) -> None:
    pairs[row] = (first_row + row) % _SEED_GENOMES


class Variation:
    """A problem's operators at an executor. Every array is one of that executor."""

    def __init__(self, instance: Instance, operators: OperatorSet, executor: Executor) -> None:
        self.instance = instance
        self.operators = operators
        self.executor = executor
        self._frozen = Frozen(operators)

    def breed(
        self,
        parents: Sequence[Array],
        pairs: Array,
        children: Sequence[Array],
        plan: BreedingPlan,
        first_row: int = 0,
        then: BreedingPlan | None = None,
    ) -> None:
        """Fill row i of `children` from the two rows `pairs[i]` of `parents`, which must be valid.

        With `then`, each child is bred again, alone, as a second call would do.
        """
        given = self._frozen, tuple(parents), pairs, tuple(children), plan, first_row, then
        self.executor.run(breed, len(pairs), 60 + 2 * self.instance.genes, *given)

    def copy(self, parents: Sequence[Array], rows: Array, children: Sequence[Array]) -> None:
        """`rows` is on the host."""
        self.breed(
            parents,
            self.executor.put(rows.astype(np.int64).repeat(2).reshape(-1, 2)),
            children,
            BreedingPlan(0),
        )

    def randomizer(self, genomes: Sequence[Array], rng: np.random.Generator) -> Callable[[slice], None]:
        """What fills any slice of `genomes` at random."""
        seeds = self.instance.random_population(min(len(genomes[0]), _SEED_GENOMES), rng)
        parents = [
            self.executor.put(rows.astype(like.dtype)) for rows, like in zip(seeds, genomes, strict=True)
        ]
        plan = BreedingPlan(int(rng.integers(2**62)), fresh=1)

        def make(rows: slice) -> None:
            pairs = self.executor.empty((rows.stop - rows.start, 2), np.int64)
            self.executor.run(_from_seeds, len(pairs), 2, pairs, rows.start)
            self.breed(parents, pairs, [vector[rows] for vector in genomes], plan, rows.start)

        return make

    def empty(self, count: int, copies: int = 1) -> list[Array]:
        """Room for a population in its narrowest types, if the host's memory can hold `copies` of it."""
        instance = self.instance
        size = sum(
            vector.length * kind.itemsize
            for vector, kind in zip(instance.genome, instance.gene_types, strict=True)
        )
        fits_memory(
            copies * count * (size * (not self.executor.on_device) + 64), f"a population of {count:,}"
        )
        return [
            self.executor.empty((count, vector.length), kind)
            for vector, kind in zip(instance.genome, instance.gene_types, strict=True)
        ]
