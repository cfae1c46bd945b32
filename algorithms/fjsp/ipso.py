"""The improved particle swarm of Cui (2021), chapter 2."""

from typing import Annotated

import msgspec
import numpy as np

from algorithms.fjsp.neighbourhoods import (
    NEW_MACHINE,
    OLD_MACHINE,
    OPERATION,
    OTHER_MACHINE,
    PATH_LENGTH,
    SAME_MACHINE,
)
from algorithms.fjsp.swarm import Swarm, SwarmParameters, first_of_each
from algorithms.run import Stop
from instances.schema import Amount, Count, Share
from instances.times import Array

_DRAWS = 8


class Ipso(Swarm):
    """IPSO: crossover toward better particles, critical-path moves, and tabu search when it stalls."""

    class Parameters(SwarmParameters, frozen=True):
        stall: Count = 5  # Q
        tabu_growth: Amount = 0.8  # ts
        tabu_share: Share = 0.1
        tabu_neighbours: Annotated[int, msgspec.Meta(ge=1, le=10_000)] = 4

    parameters: Parameters
    saved = ("arrays", "met", "stalled")

    def start(self) -> None:
        super().start()
        self.met = np.empty(0, np.int64)  # The crossover table. A pair is low * population + high.
        self.stalled = 0

    def step(self) -> None:
        best, evaluations = self.run.archive.values[0, 0], self.run.evaluations
        self._social()
        self._personal()
        self.stalled = 0 if self.run.archive.values[0, 0] < best else self.stalled + 1
        if self.stalled >= self.parameters.stall:
            self._tabu_search()
            self.stalled = 0
            if self.run.evaluations == evaluations:  # All pairs have met, and no particle has a neighbour.
                raise Stop("finished")

    def _pairs(self) -> Array:
        """A third as many pairs as particles, one of each from the better half, that have not met before."""
        rng, count = self.run.rng, self.parameters.population
        ranked, wanted = self.swarm.values[:, 0].argsort(kind="stable"), max(count // 3, 1)
        first = ranked[rng.integers((count + 1) // 2, size=_DRAWS * wanted)]
        pairs = np.column_stack([first, (first + rng.integers(1, count, len(first))) % count])
        known, codes = len(self.met), np.append(self.met, pairs.min(axis=1) * count + pairs.max(axis=1))
        firsts = np.sort(np.unique(codes, return_index=True)[1])[: known + wanted]
        self.met = codes[firsts]
        return pairs[firsts[known:] - known]

    def _social(self) -> None:
        pairs, makespans = self._pairs(), self.swarm.values[:, 0]
        children = self.crossed(*pairs.T)
        better = 2 * np.arange(len(pairs)) + children.values[:, 0].reshape(-1, 2).argmin(axis=1)
        worse = np.where(makespans[pairs[:, 0]] > makespans[pairs[:, 1]], pairs[:, 0], pairs[:, 1])
        # A particle may be the worse of several pairs; it takes the best of their children.
        picks = first_of_each(worse, children.values[better, 0])
        picks = picks[children.values[better[picks], 0] < makespans[worse[picks]]]
        self.swarm.put(worse[picks], children, better[picks])
        replaced = np.bincount(worse[picks], minlength=len(makespans))
        self.met = self.met[replaced[self.met // len(makespans)] + replaced[self.met % len(makespans)] == 0]

    def _personal(self) -> None:
        swarm, waiting = self.swarm, np.arange(self.parameters.population)
        for kind in (SAME_MACHINE, OTHER_MACHINE):
            made, children, _ = self.neighbours(swarm, waiting, np.full(len(waiting), kind))
            taken = children.values[:, 0] <= swarm.values[waiting[made], 0]
            swarm.put(waiting[made[taken]], children, taken)
            waiting = np.delete(waiting, made[taken])

    def _tabu_search(self) -> None:
        """The best particles search side by side. An operation may not return to the machine it left."""
        settings, shop, swarm = self.parameters, self.instance, self.swarm
        rows = swarm.values[:, 0].argsort(kind="stable")[
            : int(np.ceil(settings.tabu_share * self.parameters.population))
        ]
        choices = np.diff(shop.first_choice)
        iterations = int(
            (1 + self.run.progress**settings.tabu_growth) * (shop.operations / shop.machines + choices.mean())
        )
        seeds, parents = swarm.take(rows), np.arange(len(rows)).repeat(settings.tabu_neighbours)
        listed, expires = np.zeros((2, len(rows), iterations), np.int64)
        for iteration in range(iterations):
            made, children, moves = self.neighbours(
                seeds, parents, self.run.rng.choice([SAME_MACHINE, OTHER_MACHINE], len(parents))
            )
            owners, attributes = parents[made], moves[:, OPERATION] * shop.machines
            tabu = (
                (listed[owners] == (attributes + moves[:, NEW_MACHINE])[:, None])
                & (expires[owners] > iteration)
            ).any(axis=1)
            picks = first_of_each(owners, tabu, children.values[:, 0])
            owners = owners[picks]
            seeds.put(owners, children, picks)
            listed[owners, iteration] = attributes[picks] + moves[picks, OLD_MACHINE]
            expires[owners, iteration] = (
                iteration + 1 + moves[picks, PATH_LENGTH] + choices[moves[picks, OPERATION]]
            )
            improved = seeds.values[:, 0] < swarm.values[rows, 0]
            swarm.put(rows[improved], seeds, improved)
