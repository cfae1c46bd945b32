"""What the searches that keep a population share."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from algorithms.crowding import best_first
from algorithms.run import Run, SavedState
from algorithms.search import Search
from algorithms.selection import tournament
from algorithms.variation import BreedingPlan, Variation
from instances.schema import Record
from instances.times import Array


class Evolution(Search):
    """The genomes are at the variation's executor, and their values on the host."""

    saved: tuple[str, ...] = ("genomes", "values")
    genomes: list[Array]
    values: Array

    def __init__(self, run: Run, parameters: Record) -> None:
        super().__init__(run, parameters)
        self.variation = run.scorer.variation()
        self._buffers: list[list[Array]] = []

    def reserve(self, size: int, rows: int, resident: bool) -> None:
        """Two buffers of `rows`, on the device if they fit and a population of `size` is worth it there."""

        def buffers(variation: Variation) -> None:
            self.variation, self._buffers = variation, [variation.empty(rows, copies) for copies in (2, 1)]

        on_host = self.variation
        try:
            buffers(self.run.scorer.variation(size) if resident else on_host)
        except MemoryError:
            warnings.warn(
                f"a population of {size:,} does not fit the device, so it is streamed", stacklevel=2
            )
            buffers(on_host)

    def other_buffer(self) -> list[Array]:
        """The one that the population is not in. The caller moves it there."""
        self._buffers.reverse()
        return self._buffers[0]

    def state(self) -> SavedState:
        return super().state() | {"genomes": [self.variation.executor.get(rows) for rows in self.genomes]}

    def restore(self, saved: SavedState) -> None:
        super().restore(saved)
        if "genomes" in saved:
            pairs = zip(saved["genomes"], self.instance.gene_types, strict=True)
            self.genomes = [self.variation.executor.put(rows.astype(kind)) for rows, kind in pairs]

    def randomize(self, genomes: list[Array], detailed: bool = False) -> tuple[Array, Any]:
        """Fill `genomes` with any given solutions and the rest at random, and score them."""
        make = randomizer(self.variation, genomes, self.run.rng, self.run.given)
        return self.run.decode(genomes, make=make, detailed=detailed, executor=self.variation.executor)

    def breed(
        self, children: list[Array], scores: Array, size: int, crossover: float, mutation: float
    ) -> Array:
        """Fill `children` from parents that win tournaments of `size` by least `scores`, and score them."""
        run, executor = self.run, self.variation.executor
        seed = run.draw_seed()
        plan = BreedingPlan(run.draw_seed(), float(crossover), float(mutation))
        scores = executor.put(scores)

        def make(rows: slice) -> None:
            with run.timing("selection"):
                pairs = tournament(
                    executor, scores, 2 * (rows.stop - rows.start), size, seed, 2 * rows.start
                ).reshape(-1, 2)
            with run.timing("variation"):
                self.variation.breed(
                    self.genomes, pairs, [vector[rows] for vector in children], plan, rows.start
                )

        return run.decode(children, make=make, executor=executor)[0]

    def ranked(self, values: Array) -> Array:
        """The rows of the population followed by children with these `values`, best first."""
        both = np.concatenate([self.values, values])
        return self.run.attend(lambda: best_first(self.instance, both), len(both))

    def keep(self, rows: Array, children: Sequence[Array], values: Array) -> None:
        """On the host: make the population these rows of itself followed by `children`."""
        self.genomes = [
            joined(ours, theirs, rows) for ours, theirs in zip(self.genomes, children, strict=True)
        ]
        self.values = joined(self.values, values, rows)

    def keep_distinct(self, size: int, children: Sequence[Array], values: Array) -> None:
        """The best of itself and `children`. Of equal values the newest stays, to drift across plateaus."""
        both = np.concatenate([self.values, values])
        distinct = len(both) - 1 - np.unique(both[::-1], axis=0, return_index=True)[1]
        self.keep(distinct[best_first(self.instance, both[distinct])[:size]], children, values)


def randomizer(
    variation: Variation, genomes: list[Array], rng: np.random.Generator, given: Sequence[Array]
) -> Callable[[slice], None]:
    """What fills any slice of `genomes`: with the `given` ones first, and the rest at random."""
    at_random = variation.randomizer(genomes, rng)

    def make(rows: slice) -> None:
        at_random(rows)
        if (stop := min(rows.stop, len(given[0]))) > rows.start:
            pairs = zip(given, genomes, strict=True)
            part = [
                variation.executor.put(ours[rows.start : stop].astype(like.dtype)) for ours, like in pairs
            ]
            variation.copy(part, np.arange(stop - rows.start), [each[rows.start : stop] for each in genomes])

    return make


def joined(first: Array, second: Array, rows: Array) -> Array:
    return np.concatenate([first, second]).take(rows, axis=0)
