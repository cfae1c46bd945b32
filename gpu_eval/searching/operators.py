"""Batched operators for your own search loop."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from algorithms.crowding import in_order
from algorithms.ga import Tournament
from algorithms.selection import tournament
from algorithms.variation import BreedingPlan, Variation
from compiler.runtime.cuda import DeviceExecutor
from compiler.runtime.devices import as_device_array, cupy, on_device_of
from gpu_eval.scoring.evaluator import Evaluator
from gpu_eval.scoring.genomes import as_population, is_on_device, on_host, valid_population
from instances.errors import InputError
from instances.schema import Natural, Share, parse
from instances.times import Array


class Operators:
    """Selection, crossover and mutation for an evaluator's instance, compiled and run on its threads.

    A population is a tuple of vectors, as `Evaluator.random_population` gives. Children are always
    valid, inputs are never modified, and a seed gives the same on any backend and number of
    threads. On the CUDA backend, device arrays stay on their device; values and ranks visit the host.

    >>> evaluator = Evaluator(load("ta001"), "numpy")
    >>> population = evaluator.random_population(100, seed=1)
    >>> Operators(evaluator, seed=1).mutate(population)[0].shape
    (100, 20)
    """

    def __init__(self, evaluator: Evaluator, seed: int | None = None) -> None:
        if not isinstance(evaluator, Evaluator):
            raise InputError(f"an Evaluator is needed, not {type(evaluator).__name__}")
        self._engine, self._instance = evaluator._engine, evaluator.instance
        self._variations: dict[int | None, Variation] = {}  # By device.
        self._rng = np.random.default_rng(parse(seed, Natural | None, "seed"))

    def rank(self, values: Mapping[str, Array]) -> Array:
        """A score for each row of `Evaluator.evaluate`: its place by front, then by crowding distance."""
        executor = self._beside(values[self._instance.objectives[0]]).executor
        return executor.put(self._best_first(values).argsort())

    def select(self, scores: ArrayLike, count: int, size: int = 2) -> Array:
        """The rows that win `count` tournaments, each among `size` random rows, by least score."""
        executor, numbers = self._beside(scores).executor, np.array(on_host(scores), float)
        if numbers.ndim != 1 or not numbers.size or np.isnan(numbers).any():
            raise InputError(
                f"scores must be one number for each row, not shape {numbers.shape} or NaN; see "
                f"Operators.rank"
            )
        return tournament(
            executor,
            executor.put(numbers),
            parse(count, Natural, "count"),
            parse(size, Tournament, "size"),
            self._seed(),
        )

    def crossover(
        self, population: Sequence[ArrayLike], first: ArrayLike, second: ArrayLike, rate: float = 1
    ) -> tuple[Array, ...]:
        """A child of rows `first[i]` and `second[i]`; with chance 1 - `rate`, a copy of the first."""
        parents, rows = self._valid(population), [np.asarray(on_host(each)) for each in (first, second)]
        for each in rows:
            whole = each.dtype.kind in "iu" or not each.size
            if not whole or each.shape != (rows[0].size,) or ((each < 0) | (each >= len(parents[0]))).any():
                raise InputError(
                    f"first and second must be equally long lists of rows from 0 to {len(parents[0]) - 1}"
                )
        return self._breed(
            parents,
            np.column_stack(rows),
            BreedingPlan(self._seed(), crossover=float(parse(rate, Share, "rate"))),
        )

    def mutate(self, population: Sequence[ArrayLike], rate: float = 1) -> tuple[Array, ...]:
        """A copy in which each genome has, with chance `rate`, one small random change."""
        parents = self._valid(population)
        pairs = np.arange(len(parents[0])).repeat(2).reshape(-1, 2)
        return self._breed(
            parents, pairs, BreedingPlan(self._seed(), mutation=float(parse(rate, Share, "rate")))
        )

    def survive(
        self, count: int, *scored: tuple[Sequence[ArrayLike], Mapping[str, Array]]
    ) -> tuple[tuple[Array, ...], dict[str, Array]]:
        """The `count` best of several pairs of a population and its values, best first, as one such pair."""
        populations = [
            as_population(self._instance, each, keep_on_device=self._engine.backend == "cuda")
            for each, _ in scored
        ]
        values = {
            name: np.concatenate([on_host(each[name]) for _, each in scored])
            for name in (*self._instance.objectives, *self._instance.beside)
        }
        if any(len(each) != sum(len(vectors[0]) for vectors in populations) for each in values.values()):
            raise InputError("each population must come with its own values")
        rows = self._best_first(values)[: parse(count, Natural, "count")]
        executor = self._beside(populations[0][0]).executor
        with on_device_of(populations[0][0]):
            arrays = cupy() if executor.on_device else np
            kept = tuple(
                arrays.concatenate(parts)[executor.put(rows)] for parts in zip(*populations, strict=True)
            )
        return kept, {name: executor.put(column[rows]) for name, column in values.items()}

    def _best_first(self, values: Mapping[str, Array]) -> Array:
        return in_order(
            self._instance, self._instance.unnamed({key: on_host(each) for key, each in values.items()})
        )

    def _seed(self) -> int:
        return int(self._rng.integers(2**62))

    def _beside(self, rows: object) -> Variation:
        """The operators where an array is."""
        device = (
            as_device_array(rows).device.id if self._engine.backend == "cuda" and is_on_device(rows) else None
        )
        if device not in self._variations:
            self._variations[device] = self._engine.variation_at(
                self._engine.executor() if device is None else DeviceExecutor(device)
            )
        return self._variations[device]

    def _valid(self, population: Sequence[ArrayLike]) -> list[Array]:
        vectors = as_population(self._instance, population, keep_on_device=self._engine.backend == "cuda")
        if is_on_device(vectors[0]):
            self._engine.decode(vectors, check=True)  # A device validates as it scores.
            with on_device_of(vectors[0]):
                return [
                    cupy().ascontiguousarray(rows, kind)
                    for rows, kind in zip(vectors, self._instance.gene_types, strict=True)
                ]
        vectors = valid_population(self._instance, vectors)
        return [
            np.ascontiguousarray(rows, each.dtype)
            for rows, each in zip(vectors, self._instance.genome, strict=True)
        ]

    def _breed(self, parents: list[Array], pairs: Array, plan: BreedingPlan) -> tuple[Array, ...]:
        variation = self._beside(parents[0])
        children = [variation.executor.empty((len(pairs), rows.shape[1]), rows.dtype) for rows in parents]
        variation.breed(parents, variation.executor.put(pairs.astype(np.int64)), children, plan)
        return tuple(children)
