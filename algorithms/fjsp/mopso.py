"""The multi-objective particle swarm of Cui (2021), chapter 4."""

import numpy as np

from algorithms.crowding import crowding
from algorithms.dominance import dominates, nondominated, ranks
from algorithms.fjsp.ipso_multi import IpsoMulti
from algorithms.fjsp.operators import ECT, SML, SSPT
from algorithms.fjsp.swarm import Batch
from instances.times import Array


class Mopso(IpsoMulti):
    """MOPSO: the multi-population IPSO for makespan and load, with an external archive."""

    front = True
    rules = (ECT, SSPT, SML)
    saved = ("arrays", "chances", "stalled", "memory")

    def start(self) -> None:
        super().start()
        self.memory = self.swarm.take(nondominated(self.swarm.values))

    def _ranked(self) -> Array:
        # Shifted so that no particle dominates one of another sub-population, all are sorted at once.
        values = np.column_stack(
            [np.unique(column, return_inverse=True)[1] for column in self.swarm.values.T]
        )
        front = ranks(values + np.outer(self._group, [len(values), -len(values)]))
        distances = crowding(self.swarm.values, self._group * len(values) + front)
        return np.lexsort((-distances, front, self._group))

    def _successors(self, poor: Array, children: Batch) -> Array:
        """At random among those of the particle and its two children that neither other dominates."""
        three = np.concatenate([children.values.reshape(-1, 2, 2), self.swarm.values[poor, None]], axis=1)
        beaten = dominates(three[:, :, None], three[:, None]).any(axis=1)
        picks = (self.run.rng.random(beaten.shape) + beaten).argmin(axis=1)
        return np.where(picks < 2, 2 * np.arange(len(poor)) + picks, -1)

    def _accepts(self, new: Array, old: Array) -> Array:
        return dominates(new, old) | (new[:, 1] < old[:, 1])

    def _personal(self) -> None:
        """Then one particle of each sub-population has its machines chosen anew by least load."""
        super()._personal()
        rows = self.run.rng.integers(self._starts, self._ends)
        children = self.assigned(self.swarm.take(rows)[:2], np.full(len(rows), SML), shuffled=False)
        taken = dominates(children.values, self.swarm.values[rows])
        self.swarm.put(rows[taken], children, taken)

    def _preference(self, values: Array) -> list[Array]:
        return [values[:, 1], values[:, 0]]

    def _progressed(self) -> Array:
        """Update the external archive, and say which sub-populations added to it."""
        held, new = len(self.memory[0]), nondominated(self.swarm.values)
        pooled = Batch(
            *(np.concatenate(pair) for pair in zip(self.memory, self.swarm.take(new), strict=True))
        )
        kept = nondominated(pooled.values)
        self.memory = pooled.take(kept)
        return np.isin(np.arange(len(self._starts)), self._group[new[kept[kept >= held] - held]])

    def _renew(self, worst: Array, allowed: Array) -> None:
        self.swarm.put(
            worst[:, 0], Batch(*self.memory), self.run.rng.integers(len(self.memory[0]), size=len(worst))
        )
        super()._renew(worst[:, 1:], allowed[:, 1:])
