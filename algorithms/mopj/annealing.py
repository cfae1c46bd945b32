"""The default search for multiple orders per job: grouping, allocation and sequence, annealed together."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.mopj.h1 import simple_genome
from algorithms.mopj.moves import (
    FAMILY,
    ORDERS,
    REGROUPINGS,
    WAFERS,
    Plan,
    Shop,
    count_held,
    excess,
    pack,
    regroup,
    two_orders,
)
from algorithms.randomness import Rng, below, two_places, uniform
from algorithms.run import Run, SavedState
from algorithms.sequences import copy, fill, move, reverse
from algorithms.walkers import ROUND, WalkerParameters, Walkers
from compiler.numba.jit import aligned, aligned_copy, inline, kernel, routine
from compiler.numba.memory import choose, raw
from instances.mopj.model import MultiOrderShop
from instances.schema import Positive
from instances.times import Array

_UNIT, _SETUP, _ADJUST, _AFTER, _ROW = range(5)  # A row of the family table.


class _Walk(NamedTuple):
    current: Array  # The sequence, then the carriers.
    best: Array
    value: Array  # Of `best`.
    rng: Array


class Annealing(Walkers):
    """Annealing over grouping, allocation and sequence at once. It may pass through overfull carriers."""

    instance: MultiOrderShop

    class Parameters(WalkerParameters, frozen=True):
        # As shares of what it costs to delay every order by the mean time of one.
        hot: Positive = 0.1
        cold: Positive = 0.0002

    parameters: Parameters
    saved = (*Walkers.saved, "walks")

    def __init__(self, run: Run, parameters: Parameters) -> None:
        super().__init__(run, parameters)
        shop = self.instance
        self._shop = pack(shop)
        work = shop.sizes * shop.unit_ticks[shop.family_of].astype(float)
        self._unit = max(work.sum() + shop.setup_ticks.sum() + shop.adjust_ticks.sum(), 1.0)
        self._scratch = [
            (aligned((2, 4 * shop.carriers + shop.orders), np.int32), aligned(shop.families, np.int64))
            for _ in range(self.count)
        ]

    def start(self) -> None:
        genome = (
            [rows[0] for rows in self.run.given] if len(self.run.given[0]) else simple_genome(self.instance)
        )
        value, genes = [self.report(genome)], np.concatenate(genome)
        self.walks = [
            _Walk(
                aligned_copy(genes, np.int32),
                aligned_copy(genes, np.int32),
                aligned_copy(value),
                self.generator(),
            )
            for _ in range(self.count)
        ]

    def restore(self, saved: SavedState) -> None:
        super().restore(saved)
        self.walks = [_Walk(*parts) for parts in saved.get("walks", ())]

    def walk(self, walker: int, allowance: int) -> int:
        settings, walk = self.parameters, self.walks[walker]
        temperature = self._unit * settings.hot * (settings.cold / settings.hot) ** self.run.progress
        # An extra wafer is always a few temperatures away, and never the better deal by the end.
        penalty = 3 * temperature + self._unit * self.run.progress / self.instance.sizes.mean()
        trials = min(ROUND // (100 + 4 * len(walk.best)) + 1, allowance)
        _anneal(
            self._shop, walk, *self._scratch[walker], self.instance.carriers, temperature, penalty, trials
        )
        return trials

    def found(self, walker: int) -> tuple[int, list[Array]]:
        _, best, value, _ = self.walks[walker]
        return value[0], np.split(best, [self.instance.carriers])


@inline
def _plan(state: Array, count: int) -> Plan:
    return Plan(state[:count], state[count : -3 * count], state[-3 * count :])


@routine
def _completions(shop: Shop, plan: Plan, last_seen: Array) -> int:
    count, held, table = len(plan.sequence), raw(plan.held), raw(shop.families)
    fill(last_seen, -count - 1)
    now = completions = 0
    for place in range(count):
        carrier = plan.sequence[place]
        family = held[FAMILY * count + carrier]
        gap, raw(last_seen)[family] = place - raw(last_seen)[family], place
        setup = choose(gap > 1, table[_ROW * family + _SETUP], 0)
        adjustment = choose(gap > table[_ROW * family + _AFTER], table[_ROW * family + _ADJUST], 0)
        now += setup + adjustment + table[_ROW * family + _UNIT] * held[WAFERS * count + carrier]
        completions += now * held[ORDERS * count + carrier]
    return completions


@inline
def _run_edge(plan: Plan, place: int, step: int) -> int:
    """The last place in this direction that is in the same run of one family."""
    family, sequence = raw(plan.held), raw(plan.sequence)
    while (
        0 <= place + step < len(plan.sequence) and family[sequence[place + step]] == family[sequence[place]]
    ):
        place += step
    return place


@routine
def _move_run(plan: Plan, rng: Rng) -> None:
    """Move a run of one family, or its front or back, to the border of two other runs."""
    (place, target), kind = two_places(rng, len(plan.sequence)), below(rng, 4)
    first = place if kind == 0 else _run_edge(plan, place, -1)
    last = place if kind == 1 else _run_edge(plan, place, 1)
    low, high = _run_edge(plan, target, -1), _run_edge(plan, target, 1)
    if below(rng, 2):  # Stop short of the target's run, to join it from the near side.
        low, high = high + 1, low - 1
    if high > last:
        first, middle, last = first, last, high
    elif low < first:
        first, middle = low, first - 1
    else:
        return
    reverse(plan.sequence, first, middle)
    reverse(plan.sequence, middle + 1, last)
    reverse(plan.sequence, first, last)


@kernel
def _anneal(
    shop: Shop,
    walk: _Walk,
    states: Array,
    last_seen: Array,
    count: int,
    temperature: float,
    penalty: float,
    trials: int,
) -> None:
    rng, side = walk.rng, 0
    copy(walk.current, states[side])
    plan = _plan(states[side], count)
    count_held(shop, plan)
    value, over = _completions(shop, plan, last_seen), excess(shop, plan)
    for _ in range(trials):
        copy(states[side], states[1 - side])
        plan, kind = _plan(states[1 - side], count), below(rng, 2 * REGROUPINGS)
        if kind >= REGROUPINGS or not regroup(shop, plan, rng, kind, two_orders(shop, rng)):
            a, b = two_places(rng, count)
            if below(rng, 2):
                _move_run(plan, rng)
            else:
                move(plan.sequence, a, b if kind & 1 else min(max(a + b % 7 - 3, 0), count - 1))
        new_value, new_over = _completions(shop, plan, last_seen), excess(shop, plan)
        if new_value < walk.value[0] and not new_over:
            walk.value[0] = new_value
            copy(states[1 - side, : len(walk.best)], walk.best)
        if new_value - value + penalty * (new_over - over) <= -temperature * math.log(uniform(rng)):
            value, over, side = new_value, new_over, 1 - side
    copy(states[side, : len(walk.best)], walk.current)
