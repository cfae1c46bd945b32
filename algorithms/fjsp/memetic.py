"""The default search for flexible job shops without setups or resources."""

from collections.abc import Iterable
from typing import Annotated

import msgspec
import numpy as np

from algorithms.fjsp import dispatching, tabu
from algorithms.fjsp.graph import new_graph
from algorithms.fjsp.prices import cheapest_machines, machine_prices, spread_order
from algorithms.fjsp.tables import MACHINES, ORDER, as_walk, pack
from algorithms.run import Run, SavedState
from algorithms.search import Size
from algorithms.walkers import ROUND, WalkerParameters, Walkers
from compiler.numba.jit import aligned
from instances.fjsp.model import FlexibleJobShop
from instances.schema import Amount, Count, Natural
from instances.times import Array

_PLACES = 0  # A member's other row is MACHINES.


def longer_searches(shop: FlexibleJobShop) -> dict[str, object]:
    """With no machines to choose, a search needs more moves to leave a valley, and fewer searches fit."""
    if len(shop.choice_machine) > shop.operations:
        return {}
    if dispatching.has_stages(shop):
        return {"tenure": 8, "population": 3, "patience": 50_000}
    return {"tenure": 4, "population": 5, "patience": 20_000}


class MemeticTabu(Walkers):
    """Tabu search on the disjunctive graph, in a small population."""

    instance: FlexibleJobShop

    class Parameters(WalkerParameters, frozen=True):
        population: Size = 6
        patience: Count = 5000  # Moves without a record that end one tabu search.
        tenure: Annotated[int, msgspec.Meta(ge=1, le=10**6)] = 6
        thrift: Amount = 0.8  # The weight of extra processing time. Each search draws its own around it.
        distance: Amount = 0.1  # Within which two members count as alike, at the start.
        shaping: Natural = 500  # Schedules by dispatching before a first search, in a shop with stages.

    parameters: Parameters
    saved = (*Walkers.saved, "walks", "members", "makespans", "prices", "shapes")

    def __init__(self, run: Run, parameters: Parameters, shop: FlexibleJobShop | None = None) -> None:
        super().__init__(run, parameters)
        self.instance = shop or self.instance
        self._shop = pack(self.instance)
        self._scratch = [
            (new_graph(self.instance), aligned(self.instance.operations, np.int64)) for _ in range(self.count)
        ]
        self.members: list[
            Array
        ] = []  # Each has the place of every operation in its order, and their machines.
        self.makespans: list[int] = []
        self.shapes: list[dispatching.Priorities | None] = [None] * self.count
        self._dispatches = parameters.shaping and dispatching.has_stages(self.instance)

    def given(self) -> Iterable[tuple[Array, ...]]:
        return zip(*self.run.given, strict=True)

    def start(self) -> None:
        self.prices = machine_prices(self.instance)
        self.walks = [self._new_walk(walker) for walker in range(self.count)]
        for walker, genome in zip(range(self.count), self.given(), strict=False):
            self.walks[walker] = tabu.new_walk(*as_walk(*genome), self.walks[walker].thrift, self.generator())
            self.shapes[walker] = None
        self.report(self.found(0)[1])

    def _new_walk(self, walker: int) -> tabu.Walk:
        shop, rng = self.instance, self.run.rng
        thrift = float(self.parameters.thrift * 3 ** rng.uniform(-1, 1))
        if len(self.members) < self.parameters.population:
            if self._dispatches:
                self.shapes[walker] = dispatching.new_priorities(
                    shop, self.parameters.shaping, self.generator()
                )
            return tabu.new_walk(
                spread_order(shop, rng), cheapest_machines(shop, self.prices, rng), thrift, self.generator()
            )
        # Mean places keep every precedence on which the two parents agree.
        first, second = (self.members[at] for at in rng.choice(len(self.members), 2, replace=False))
        weight = rng.uniform(0.3, 0.7)
        order = (weight * first[_PLACES] + (1 - weight) * second[_PLACES]).argsort(kind="stable")
        return tabu.new_walk(
            order,
            np.where(rng.random(shop.operations) < weight, first[MACHINES], second[MACHINES]),
            thrift,
            self.generator(),
        )

    def admit(self, order: Array, machines: Array, makespan: int) -> None:
        """A newcomer competes with a member that is too like it, or else with the worst.

        What counts as too like shrinks to nothing as the budget runs out.
        """
        new = np.stack([order.argsort(), machines])
        if len(self.members) < self.parameters.population:
            self.members.append(new)
            self.makespans.append(makespan)
            return
        gaps = [
            np.abs(old[_PLACES] - new[_PLACES]).mean() / len(order) + (old[MACHINES] != new[MACHINES]).mean()
            for old in self.members
        ]
        rival = (
            np.argmin(gaps)
            if min(gaps) <= self.parameters.distance * (1 - self.run.progress)
            else np.argmax(self.makespans)
        )
        if makespan <= self.makespans[rival]:
            self.members[rival], self.makespans[rival] = new, makespan

    def step(self) -> None:
        for walker, walk in enumerate(self.walks):
            if tabu.State(walk.numbers).stalled >= self.parameters.patience:
                self.admit(walk.best[ORDER], walk.best[MACHINES], int(tabu.State(walk.numbers).makespan))
                self.walks[walker] = self._new_walk(walker)
        super().step()

    def restore(self, saved: SavedState) -> None:
        super().restore(saved)
        self.walks = [tabu.Walk(*parts) for parts in saved.get("walks", ())]
        self.shapes = [dispatching.Priorities(*parts) if parts else None for parts in self.shapes]

    def walk(self, walker: int, allowance: int) -> int:
        (graph, path), settings = self._scratch[walker], self.parameters
        walk, shop = self.walks[walker], self.instance
        if priorities := self.shapes[walker]:
            scratch = np.empty((6, max(shop.operations, shop.machines)), np.int64)
            used = dispatching.advance(
                self._shop, priorities, scratch, float(shop.choice_ticks.mean()), ROUND, allowance
            )
            if used:
                walk.current[ORDER] = walk.best[ORDER] = priorities.order
                tabu.State(walk.numbers).makespan = priorities.makespan[0]
            self.shapes[walker] = priorities if dispatching.Trials(priorities.numbers).left else None
            return used
        return tabu.advance(
            self._shop, graph, walk, path, settings.tenure, settings.patience, ROUND, allowance
        )

    def found(self, walker: int) -> tuple[int, list[Array]]:
        walk = self.walks[walker]
        return tabu.State(walk.numbers).makespan, [
            self.instance.job_of[walk.best[ORDER]],
            walk.best[MACHINES],
        ]
