"""Batched operators for your own search loop."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from algorithms.crowding import best_first
from algorithms.ga import Tournament
from algorithms.selection import tournament
from algorithms.variation import Recipe
from cpu_fallback.batches import VALID, as_genes, first_invalid
from gpu_eval.problems import searches
from gpu_eval.scoring.evaluator import Evaluator
from gpu_eval.scoring.genomes import as_population, on_host
from instances.errors import InputError
from instances.schema import Natural, Share, parse
from instances.times import Array


class Operators:
    """Selection, crossover and mutation for an evaluator's instance, compiled and run on its threads.

    A population is a tuple of vectors, as `Evaluator.random_population` gives. Children are always
    valid, inputs are never modified, and a seed gives the same on any number of threads.

    >>> evaluator = Evaluator(load("ta001"), "numpy")
    >>> population = evaluator.random_population(100, seed=1)
    >>> Operators(evaluator, seed=1).mutate(population)[0].shape
    (100, 20)
    """

    def __init__(self, evaluator: Evaluator, seed: int | None = None) -> None:
        if not isinstance(evaluator, Evaluator):
            raise InputError(f"an Evaluator is needed, not {type(evaluator).__name__}")
        self._instance, self._threads = evaluator.instance, evaluator.threads
        self._variation = searches(self._instance.problem).variation(self._instance, self._threads)
        self._rng = np.random.default_rng(parse(seed, Natural | None, "seed"))

    def rank(self, values: Mapping[str, Array]) -> Array:
        """A score for each row of `Evaluator.evaluate`: its place by front, then by crowding distance."""
        table = np.column_stack([on_host(values[name]) for name in self._instance.objectives])
        several = len(self._instance.objectives) > 1 and len(table)
        return (
            best_first(self._instance, table) if several else table[:, 0].argsort(kind="stable")
        ).argsort()

    def select(self, scores: ArrayLike, count: int, size: int = 2) -> Array:
        """The rows that win `count` tournaments, each among `size` random rows, by least score."""
        scores = np.array(on_host(scores), float)
        if scores.ndim != 1 or not scores.size or np.isnan(scores).any():
            raise InputError(
                f"scores must be one number for each row, not shape {scores.shape} or NaN; see Operators.rank"
            )
        return tournament(
            scores,
            parse(count, Natural, "count"),
            parse(size, Tournament, "size"),
            self._seed(),
            self._threads,
        )

    def crossover(
        self, population: Sequence[ArrayLike], first: ArrayLike, second: ArrayLike, rate: float = 1
    ) -> tuple[Array, ...]:
        """A child of rows `first[i]` and `second[i]`; with chance 1 - `rate`, a copy of the first."""
        parents, rows = self._valid(population), [np.asarray(each) for each in (first, second)]
        for each in rows:
            whole = each.dtype.kind in "iu" or not each.size
            if not whole or each.shape != (rows[0].size,) or ((each < 0) | (each >= len(parents[0]))).any():
                raise InputError(
                    f"first and second must be equally long lists of rows from 0 to {len(parents[0]) - 1}"
                )
        return self._breed(
            parents, np.column_stack(rows), Recipe(self._seed(), crossover=float(parse(rate, Share, "rate")))
        )

    def mutate(self, population: Sequence[ArrayLike], rate: float = 1) -> tuple[Array, ...]:
        """A copy in which each genome has, with chance `rate`, one small random change."""
        parents = self._valid(population)
        pairs = np.arange(len(parents[0])).repeat(2).reshape(-1, 2)
        return self._breed(parents, pairs, Recipe(self._seed(), mutation=float(parse(rate, Share, "rate"))))

    def _seed(self) -> int:
        return int(self._rng.integers(2**62))

    def _valid(self, population: Sequence[ArrayLike]) -> list[Array]:
        vectors = as_population(self._instance, population)
        if (row := first_invalid(self._instance, vectors)) != VALID:
            raise InputError(f"row {row}: {self._instance.fault(*(rows[row] for rows in vectors))}")
        return [as_genes(rows) for rows in vectors]

    def _breed(self, parents: list[Array], pairs: Array, recipe: Recipe) -> tuple[Array, ...]:
        children = self._variation.empty(len(pairs))
        self._variation.breed(parents, pairs.astype(np.int64), children, recipe)
        return tuple(children)
