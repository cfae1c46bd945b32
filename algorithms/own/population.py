"""A population as a user's algorithm holds it."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from algorithms.sequences import copy
from algorithms.variation import BreedingPlan, Genome, Variation, prefetch_genome
from instances.base import frozen
from instances.errors import InputError, unknown
from instances.genes import widened
from instances.times import Array


def _gather(row: int, sources: tuple[Genome, ...], rows: Array, targets: Genome) -> None:
    at, coming = np.int64(rows[row]), np.int64(rows[min(row + 8, len(rows) - 1)])
    for source in sources:
        prefetch_genome(source, min(max(int(coming), 0), len(source[0])))
        if 0 <= at < len(source[0]):
            for ours, theirs in zip(targets, source, strict=True):
                copy(theirs[at], ours[row])
        at, coming = at - len(source[0]), coming - len(source[0])


class Population:
    """Genomes, and once they are scored their values. It never changes, and a run's methods make new ones.

    `len(pack)` is its size, `pack[rows]` some of its members, `pack["sequence"]` a vector of each as a NumPy
    array, and `pack.objectives["makespan"]` their values. The genes stay on the GPU where there is one.
    """

    def __init__(
        self,
        variation: Variation,
        sources: Sequence[Genome],
        rows: Array | None = None,
        values: Array | None = None,
    ) -> None:
        """Its members are these `rows` of the sources laid end to end. They are only copied when needed."""
        self._variation, self._sources, self._rows, self._values = variation, tuple(sources), rows, values

    def __len__(self) -> int:
        return sum(len(each[0]) for each in self._sources) if self._rows is None else len(self._rows)

    def __repr__(self) -> str:
        return f"<Population of {len(self):,}, {'not ' * (self._values is None)}scored>"

    @overload
    def __getitem__(self, key: str) -> Array: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, key: ArrayLike | slice) -> "Population": ...
    def __getitem__(self, key: str | ArrayLike | slice) -> "Array | Population":
        if isinstance(key, str):
            if key not in (names := [vector.name for vector in self._variation.instance.genome]):
                raise unknown("vector", key, names)
            return frozen(widened(self._variation.executor.get(vectors_of(self)[names.index(key)])))
        wanted = key if isinstance(key, slice) else np.atleast_1d(key) if np.size(key) else slice(0)
        numbers = wanted if isinstance(wanted, np.ndarray) and wanted.dtype.kind in "iu" else None
        if numbers is not None and self._rows is None and 0 <= numbers.min() <= numbers.max() < len(self):
            rows = numbers.astype(np.int64)
        else:
            rows = _rows_of(self)[wanted]
        if rows.ndim > 1:
            raise InputError(f"rows of a population are a list, not of shape {rows.shape}")
        if self._values is None:
            return Population(self._variation, self._sources, rows)
        # `take` is far quicker.
        values = self._values[wanted] if numbers is None else self._values.take(numbers, axis=0)
        return Population(self._variation, self._sources, rows, values)

    @property
    def objectives(self) -> dict[str, Array]:
        """As `Evaluator.evaluate` gives them."""
        return self._variation.instance.named(values_of(self).copy())


class Bred(Population):
    """Its genes are only made when they are needed, so that a mutation that follows can share the pass."""

    def __init__(self, first: Population, second: Population, plan: BreedingPlan) -> None:
        self._variation, self._rows, self._values = first._variation, None, None
        self._count, self._breeding = len(first), [(*_as_parents(first, second), plan)]

    def __len__(self) -> int:
        return self._count

    def _made(self, then: BreedingPlan | None = None) -> Genome:
        ((parents, pairs, plan),), variation = self._breeding, self._variation
        variation.breed(
            parents, variation.executor.put(pairs), made := variation.empty(len(pairs)), plan, then=then
        )
        return tuple(made)

    @cached_property
    def _sources(self) -> tuple[Genome, ...]:  # type: ignore[override]
        made, self._breeding = self._made(), []
        return (made,)


def mutated(pack: Population, plan: BreedingPlan) -> Population:
    if isinstance(pack, Bred) and pack._breeding:
        return Population(pack._variation, [pack._made(plan)])
    return Bred(pack, pack, plan)


def vectors_of(pack: Population) -> Genome:
    """At its executor."""
    if pack._rows is not None or len(pack._sources) > 1:
        executor, made = pack._variation.executor, tuple(pack._variation.empty(len(pack)))
        rows = executor.put(_rows_of(pack).astype(np.int32))
        executor.run(_gather, len(pack), 10 + pack._variation.instance.genes / 8, pack._sources, rows, made)
        pack._sources, pack._rows = (made,), None
    return pack._sources[0]


def values_of(pack: Population) -> Array:
    if pack._values is None:
        raise InputError("this population has not been scored; pass it through run.score first")
    return pack._values


def any_values(pack: Population) -> Array | None:
    return pack._values


def joined(packs: Sequence[Population]) -> Population:
    """It has values if they all have."""
    scored = [pack._values for pack in packs if pack._values is not None]
    values = np.concatenate(scored) if len(scored) == len(packs) else None
    each_source = [pack._sources[0] if len(pack._sources) == 1 else vectors_of(pack) for pack in packs]
    if all(pack._rows is None for pack in packs):
        return Population(packs[0]._variation, each_source, None, values)
    sources = {id(source): source for source in each_source}
    starts = dict(
        zip(sources, accumulate((len(each[0]) for each in sources.values()), initial=0), strict=False)
    )
    rows = [starts[id(source)] + _rows_of(pack) for source, pack in zip(each_source, packs, strict=True)]
    return Population(packs[0]._variation, list(sources.values()), np.concatenate(rows), values)


def _as_parents(first: Population, second: Population) -> tuple[Genome, Array]:
    """One set of vectors, and the two populations' rows there, in pairs."""
    if first is second and len(first._sources) > 1:
        vectors_of(first)
    if len(first._sources) > 1 or len(second._sources) > 1 or first._sources[0] is not second._sources[0]:
        vectors_of(both := joined([first, second]))
        first, second = both[: len(first)], both[len(first) :]
    pairs = np.empty((len(first), 2), np.int32)
    pairs[:, 0], pairs[:, 1] = _rows_of(first), _rows_of(second)
    return first._sources[0], pairs


def _rows_of(pack: Population) -> Array:
    return np.arange(len(pack)) if pack._rows is None else pack._rows
