"""The default search for flexible job shops with setups, resources, releases, changeovers or breaks."""

import math

import numpy as np

from algorithms.fjsp import annealer
from algorithms.fjsp.prices import cheapest_machines, machine_prices, spread_order
from algorithms.fjsp.tables import MACHINES, ORDER, as_walk, pack
from algorithms.run import Run, SavedState
from algorithms.walkers import ROUND, WalkerParameters, Walkers
from cpu_fallback.fjsp.units import pack_units
from instances.fjsp.model import FlexibleJobShop
from instances.schema import Amount, Positive
from instances.times import Array

_SMALL = 60  # Operations.


class Annealing(Walkers):
    """Annealing on the machines' lateness past a target, and on the scarcity of the time they use."""

    instance: FlexibleJobShop

    class Parameters(WalkerParameters, frozen=True):
        # The first three are in mean processing times.
        hot: Positive = 0.15
        cold: Positive = 0.02
        margin: Amount = 0.1  # How far the target is below the best makespan.
        thrift: Amount = 10.0

    parameters: Parameters
    saved = (*Walkers.saved, "walks", "prices")

    def __init__(self, run: Run, parameters: Parameters) -> None:
        super().__init__(run, parameters)
        shop = self.instance
        self._shop, self._units = pack(shop), pack_units(shop)
        self._terms = annealer.pack_terms(shop, self._units)
        self._scratch = [annealer.new_scratch(shop, self._units) for _ in range(self.count)]
        self._unit = max(np.minimum.reduceat(shop.choice_ticks, shop.first_choice[:-1]).mean(), 1)
        self._barrier = max(_longest_delay(shop) / (self._unit * parameters.hot), 6)

    def start(self) -> None:
        shop, rng = self.instance, self.run.rng
        self.prices = machine_prices(shop)
        order, machines = spread_order(shop, rng), cheapest_machines(shop, self.prices, rng)
        if len(self.run.given[0]):
            order, machines = as_walk(*(rows[0] for rows in self.run.given))
        makespan = self.report([shop.job_of[order], machines])
        self.walks = [
            annealer.new_walk(order, machines, makespan, self.generator()) for _ in range(self.count)
        ]

    def restore(self, saved: SavedState) -> None:
        super().restore(saved)
        self.walks = [annealer.Walk(*parts) for parts in saved.get("walks", ())]

    def walk(self, walker: int, allowance: int) -> int:
        settings, walk = self.parameters, self.walks[walker]
        progress, hot, thrift = self.run.progress, settings.hot, settings.thrift
        if self.instance.operations <= _SMALL:
            # One cooling takes a few rounds here, and prices are too coarse to trust: so many, all different.
            rounds = 2 + self.instance.operations**2 // 100
            cycle, step = divmod(self.run.iterations, rounds)
            progress, turn = step / (rounds - 1), cycle + walker
            hot *= (1, 3, 6, math.sqrt(6 * self._barrier), self._barrier)[turn % 5]
            thrift *= (1, 0.2, 0.05, 0)[turn % 4]
            # The first are short, so that a small budget has some of each kind.
            allowance = min(allowance, 4 * self.instance.operations**2 * (1 + cycle))
        temperature = self._unit * hot * (settings.cold / hot) ** progress
        target = walk.makespan[0] - max(self._unit * settings.margin, 1)
        heat = annealer.Heat(float(temperature), float(target), self.prices * thrift)
        return allowance and annealer.advance(
            self._shop, self._units, self._terms, walk, self._scratch[walker], heat, ROUND, allowance
        )

    def found(self, walker: int) -> tuple[int, list[Array]]:
        _, best, makespan, _ = self.walks[walker]
        return makespan[0], [self.instance.job_of[best[ORDER]], best[MACHINES]]


def _longest_delay(shop: FlexibleJobShop) -> float:
    """What one move may cost on the way to a better schedule, however short the shortest times are."""
    waits = [
        shop.choice_ticks,
        shop.setup_ticks,
        shop.changeovers,
        shop.terms.release,
        np.diff(shop.terms.breaks),
    ]
    return float(max(each.max(initial=0) for each in waits))
