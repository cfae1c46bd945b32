"""The multi-population particle swarm of Cui (2021), chapter 3."""

from typing import Literal

import numpy as np

from algorithms.fjsp.neighbourhoods import OTHER_MACHINE
from algorithms.fjsp.swarm import Batch, Swarm, SwarmParameters, first_of_each
from algorithms.run import Run
from algorithms.search import Size
from instances.errors import InputError
from instances.schema import Amount, Count, Share
from instances.times import Array

_KINDS = 5
RENEWED = 3
# A fixed chance for every pair would make the exchanges grow with the square of the population.
_MOST_PARTNERS = 11
_BLOCK, _BETWEEN_BLOCKS = 4, 0.1


class IpsoMulti(Swarm):
    """IPSO with sub-populations, an adaptive choice of neighbourhood, and exchange over a random network."""

    class Parameters(SwarmParameters, frozen=True):
        subpopulation: Size = 5  # SPS
        connection: Share = 0.1  # CP
        spread_rate: Amount = 0.6  # R
        renew_after: Count = 10  # T
        inertia_rate: Amount = 0.85  # γ
        network: Literal["random", "scale-free", "block-diagonal"] = "random"

        def __post_init__(self) -> None:
            if self.subpopulation > self.population:
                raise InputError(
                    f"population {self.population} is less than one subpopulation of {self.subpopulation}"
                )

    parameters: Parameters
    saved: tuple[str, ...] = ("arrays", "chances", "stalled", "records")

    def __init__(self, run: Run, parameters: Parameters) -> None:
        super().__init__(run, parameters)
        count = parameters.population // parameters.subpopulation
        self._starts = np.arange(count) * parameters.population // count
        self._ends = np.append(self._starts[1:], parameters.population)
        self._group = np.arange(count).repeat(self._ends - self._starts)
        shop = self.instance
        self._relaxed = (
            run.scorer.for_instance(shop.replace(resources=None, needs=None)) if shop.has_resources else None
        )

    def start(self) -> None:
        super().start()
        self.chances = np.full(_KINDS, 1 / _KINDS)
        self.stalled = np.zeros(len(self._starts), np.int64)
        self.records = np.minimum.reduceat(self.swarm.values[:, 0], self._starts)

    def step(self) -> None:
        self._social()
        self._personal()
        if self.run.rng.random() < self.run.progress**self.parameters.spread_rate:
            self._exchange()
        self.stalled = np.where(self._progressed(), 0, self.stalled + 1)
        if (stale := np.flatnonzero(self.stalled >= self.parameters.renew_after)).size:
            worst = self._ends[stale, None] - 1 - np.arange(RENEWED)
            self._renew(self._ranked()[worst], worst > self._starts[stale, None])
            self.stalled[stale] = 0

    def _ranked(self) -> Array:
        """The particles by sub-population, best first."""
        return np.lexsort((self.swarm.values[:, 0], self._group))

    def _social(self) -> None:
        """In each sub-population, the two best meet the two worst."""
        ranked, both = self._ranked(), self._ends - self._starts >= 4
        good = ranked[np.append(self._starts, self._starts[both] + 1)]
        poor = ranked[np.append(self._ends - 1, self._ends[both] - 2)]
        children = self.crossed(good, poor)
        picks = self._successors(poor, children)
        self.swarm.put(poor[picks >= 0], children, picks[picks >= 0])

    def _successors(self, poor: Array, children: Batch) -> Array:
        """The child that replaces each of `poor`, or -1."""
        return 2 * np.arange(len(poor)) + self.run.rng.integers(2, size=len(poor))

    def _personal(self) -> None:
        swarm, everyone = self.swarm, np.arange(len(self._group))
        used, improved = np.zeros((2, _KINDS))
        for _ in range(2):
            chances = self.chances if self.chances.any() else np.ones(_KINDS)
            kinds = self.run.rng.choice(_KINDS, len(everyone), p=chances / chances.sum())
            starts = swarm.starts
            if self._relaxed:  # Critical paths are those of the schedule without resources.
                critical, starts = kinds <= OTHER_MACHINE, starts.copy()
                starts[critical] = self.run.decode(
                    [rows[critical] for rows in swarm[:2]], detailed=True, relaxed=self._relaxed
                )[1]
            made, children, _ = self.neighbours(swarm, everyone, kinds, starts)
            taken = self._accepts(children.values, swarm.values[made])
            swarm.put(made[taken], children, taken)
            used += np.bincount(kinds, minlength=_KINDS)
            improved += np.bincount(kinds[made[taken]], minlength=_KINDS)
        inertia = self.run.progress**self.parameters.inertia_rate
        self.chances = np.where(
            used, inertia * self.chances + (1 - inertia) * improved / np.maximum(used, 1), self.chances
        )

    def _accepts(self, new: Array, old: Array) -> Array:
        return new[:, 0] < old[:, 0]

    def _network(self, move_weights: Array) -> tuple[Array, Array]:
        """The two ends of each edge. Every kind has as many; the thesis only outlines the other two."""
        rng, count, kind = self.run.rng, len(self._starts), self.parameters.network
        edges = rng.binomial(count * min(count - 1, _MOST_PARTNERS) // 2, self.parameters.connection)
        step, one = np.divmod(rng.choice(count * (count - 1) // 2, edges, replace=False), max(count, 1))
        other = (one + step + 1) % count
        if kind == "scale-free":  # The first sub-populations are hubs, by a power law.
            weights = 1 / np.arange(1, count + 1)
            one = rng.choice(count, edges, p=weights / weights.sum())
            other = np.where(other == one, (one + 1) % count, other)
        elif kind == "block-diagonal":  # A block holds sub-populations of like merit.
            first = np.minimum(one // _BLOCK * _BLOCK, max(count - _BLOCK, 0))
            size = min(_BLOCK, count)
            inside = first + (one - first + rng.integers(1, max(size, 2), edges)) % size
            order = move_weights.argsort(kind="stable")
            one, other = order[one], order[np.where(rng.random(edges) < _BETWEEN_BLOCKS, other, inside)]
        return one, other

    def _exchange(self) -> None:
        """Along each edge of a new network, each side's best meets the other's middle particle."""
        ranked = self._ranked()
        one, other = self._network(self.swarm.values[ranked[self._starts], 0])
        best, middle = ranked[self._starts], ranked[(self._starts + self._ends) // 2]
        targets = middle[np.append(other, one)]
        children = self.crossed(best[np.append(one, other)], targets)
        # The middle particle stands beside its children, and stays if none is better.
        owners = np.append(targets, targets.repeat(2))
        values = np.concatenate([self.swarm.values[targets], children.values])
        picks = first_of_each(owners, *self._preference(values))
        picks = picks[picks >= len(targets)]
        self.swarm.put(owners[picks], children, picks - len(targets))

    def _preference(self, values: Array) -> list[Array]:
        return [values[:, 0]]

    def _progressed(self) -> Array:
        """Which sub-populations have just done better than before."""
        least = np.minimum.reduceat(self.swarm.values[:, 0], self._starts)
        better, self.records = least < self.records, np.minimum(least, self.records)
        return better

    def _renew(self, worst: Array, allowed: Array) -> None:
        """`worst` lists the last particles of some sub-populations; a small one keeps its best."""
        self.swarm.put(worst[allowed], self.fresh(allowed.sum()))
