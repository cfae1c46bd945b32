"""Crossover and mutation for multiple orders per job."""

from collections.abc import Sequence

import numpy as np

from algorithms.mopj.moves import REGROUPINGS, Plan, Shop, count_held, excess, pack, regroup
from algorithms.randomness import below, shuffle, stream, uniform
from algorithms.sequences import copy, fill, move_or_swap, order_crossover
from algorithms.variation import Recipe, Variation
from cpu_fallback.toolkit.jit import aligned, kernel, routine
from cpu_fallback.toolkit.memory import cell
from instances.mopj.model import MultiOrderShop
from instances.times import Array

_FRESH_REGROUPINGS = 8


class CarrierVariation(Variation):
    """The first parent's grouping, in an order crossed with the second's; then a move or a regrouping."""

    instance: MultiOrderShop

    def __init__(self, instance: MultiOrderShop, threads: int) -> None:
        super().__init__(instance, threads)
        self._shop = pack(instance)

    def _breed(
        self,
        parents: Sequence[Array],
        pairs: Array,
        children: Sequence[Array],
        recipe: Recipe,
        first_row: int,
    ) -> None:
        count = self.instance.carriers
        trial = Plan(*(aligned(shape, np.int32) for shape in (count, self.instance.orders, 3 * count)))
        _breed(
            self._shop, *parents, pairs, *children, recipe, first_row, trial, aligned(2 * count + 1, np.int32)
        )


@routine
def _translate(carriers: Array, other_sequence: Array, other_carriers: Array, trial: Plan) -> None:
    """Sort the carriers by where the other parent has an order of each; its numbers for them differ."""
    count = len(other_sequence)
    partner, latest, earlier = trial.held[:count], trial.held[count : 2 * count], trial.held[2 * count :]
    for order in range(len(carriers)):
        partner[carriers[order]] = other_carriers[order]
    fill(latest, -1)
    for carrier in range(len(partner)):
        earlier[carrier], latest[partner[carrier]] = latest[partner[carrier]], carrier
    place = 0
    for theirs in other_sequence:
        carrier = latest[theirs]
        while carrier >= 0:
            trial.sequence[place], place, carrier = carrier, place + 1, earlier[carrier]


@kernel
def _breed(
    shop: Shop,
    sequences: Array,
    carriers: Array,
    pairs: Array,
    new_sequences: Array,
    new_carriers: Array,
    recipe: Recipe,
    first_row: int,
    trial: Plan,
    scratch: Array,
) -> None:
    for row in range(len(pairs)):
        rng, (a, b) = cell(stream(recipe.seed, first_row + row)), pairs[row]
        sequence, grouping = new_sequences[row], new_carriers[row]
        copy(sequences[a], sequence)
        copy(carriers[a], grouping)
        if uniform(rng) <= recipe.crossover:
            _translate(grouping, sequences[b], carriers[b], trial)
            order_crossover(rng, sequences[a], trial.sequence, sequence, scratch)
        regroupings = _FRESH_REGROUPINGS * recipe.fresh
        if recipe.fresh:
            shuffle(rng, sequence)
        if uniform(rng) <= recipe.mutation:
            if below(rng, 2):
                move_or_swap(rng, sequence)
            else:
                regroupings += 1
        for _ in range(regroupings):
            copy(sequence, trial.sequence)
            copy(grouping, trial.carriers)
            count_held(shop, trial)
            if regroup(shop, trial, rng, below(rng, REGROUPINGS)) and not excess(shop, trial):
                copy(trial.sequence, sequence)
                copy(trial.carriers, grouping)
