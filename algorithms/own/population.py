"""A population as a user's algorithm holds it."""

from collections.abc import Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from algorithms.variation import Genome, Variation
from instances.base import frozen
from instances.errors import InputError, unknown
from instances.genes import widened
from instances.times import Array


def _gather(row: int, sources: tuple[Genome, ...], rows: Array, targets: Genome) -> None:
    at = np.int64(rows[row])
    for source in sources:
        if 0 <= at < len(source[0]):
            for ours, theirs in zip(targets, source, strict=True):
                ours[row] = theirs[at]
        at -= len(source[0])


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
        return len(self._sources[0][0] if self._rows is None else self._rows)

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
        if (rows := _rows_of(self)[wanted]).ndim > 1:
            raise InputError(f"rows of a population are a list, not of shape {rows.shape}")
        if self._values is None:
            return Population(self._variation, self._sources, rows)
        is_numbered = isinstance(wanted, np.ndarray) and wanted.dtype != bool  # `take` is far quicker.
        values = self._values.take(np.asarray(wanted), axis=0) if is_numbered else self._values[wanted]
        return Population(self._variation, self._sources, rows, values)

    @property
    def objectives(self) -> dict[str, Array]:
        """As `Evaluator.evaluate` gives them."""
        return self._variation.instance.named(values_of(self).copy())


def vectors_of(pack: Population) -> Genome:
    """At its executor."""
    if pack._rows is not None:
        executor, made = pack._variation.executor, tuple(pack._variation.empty(len(pack)))
        rows = executor.put(pack._rows.astype(np.int32))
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
    sources: dict[int, tuple[int, Genome]] = {}
    rows, total = [], 0
    for pack in packs:
        source = pack._sources[0] if len(pack._sources) == 1 else vectors_of(pack)
        if id(source) not in sources:
            sources[id(source)], total = (total, source), total + len(source[0])
        rows.append(sources[id(source)][0] + _rows_of(pack))
    scored = [pack._values for pack in packs if pack._values is not None]
    values = np.concatenate(scored) if len(scored) == len(packs) else None
    return Population(
        packs[0]._variation, [each for _, each in sources.values()], np.concatenate(rows), values
    )


def as_parents(first: Population, second: Population) -> tuple[Genome, Array]:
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
