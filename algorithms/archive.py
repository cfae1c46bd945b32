"""The best that a run has seen."""

import operator
from collections.abc import Callable, Sequence

import numpy as np

from algorithms.dominance import keys, nondominated
from instances.base import Instance
from instances.times import Array


class Archive:
    """The non-dominated genomes, or for a search without a `front`, the best in the first objective.

    They are in rising order of the first objective. Of equals, the first found stays.
    """

    def __init__(self, instance: Instance, front: bool) -> None:
        self._instance, self._front = instance, front
        self.genomes: list[Array] = [np.empty((0, vector.length), vector.dtype) for vector in instance.genome]
        self.values: Array = np.empty((0, instance.value_width), instance.value_type)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def keys(self) -> Array:
        return keys(self._instance, self.values)

    def add(
        self,
        genomes: Sequence[Array],
        values: Array,
        fetch: Callable[[Array, Array], Array] = operator.getitem,
    ) -> Array:
        """Take what belongs, and return the rows that were taken.

        `fetch` brings rows of a vector to the host.
        """
        held, ours, theirs = len(self), self.keys, keys(self._instance, values)
        if held and self._covers(ours, theirs):
            return np.empty(0, np.int64)
        points = np.concatenate([ours, theirs])
        kept = nondominated(points) if self._front else points[:, 0].argmin(axis=0, keepdims=True)
        new, old = kept[kept >= held] - held, kept[kept < held]
        if new.size:
            order = np.argsort(np.argsort(kept >= held, kind="stable"))
            self.values = np.concatenate([self.values[old], values[new]])[order]
            pairs = zip(self.genomes, genomes, self._instance.genome, strict=True)
            self.genomes = [
                np.concatenate([a[old], fetch(b, new)], dtype=vector.dtype, casting="unsafe")[order]
                for a, b, vector in pairs
            ]
        return new

    def _covers(self, ours: Array, theirs: Array) -> bool:
        """A quick test that nothing is new, as is usual."""
        if not self._front:
            return theirs[:, 0].min() >= ours[0, 0]
        return len(ours) * len(theirs) < 10_000 and bool(
            (ours[:, None] <= theirs).all(axis=2).any(axis=0).all()
        )
