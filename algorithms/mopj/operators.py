"""Crossover and mutation for multiple orders per job."""

import numpy as np

from algorithms.mopj.moves import REGROUPINGS, Plan, Shop, count_held, excess, pack, regroup
from algorithms.randomness import Rng, below, shuffle, uniform
from algorithms.sequences import move_or_swap, order_crossover
from algorithms.variation import Genome, Recipe, Rules
from instances.mopj.model import MultiOrderShop
from instances.times import Array

_FRESH_REGROUPINGS = 8


def _as_ordered_by(carriers: Array, other: Genome) -> Array:
    """The carriers, sorted by where the other parent has an order of each; its numbers for them differ."""
    other_sequence, other_carriers = other
    count = len(other_sequence)
    partner, starts = np.empty(count, carriers.dtype), np.zeros(count, np.uint16)
    for order in range(len(carriers)):
        partner[carriers[order]] = other_carriers[order]
    # A counting sort, since lists of partners would branch at random.
    for theirs in partner:
        starts[theirs] += 1
    place = 0
    for theirs in other_sequence:
        place += starts[theirs]
        starts[theirs] = place
    sequence = np.empty(count, other_sequence.dtype)
    for carrier in range(count):
        starts[partner[carrier]] -= 1
        sequence[starts[partner[carrier]]] = carrier
    return sequence


def change_grouping(shop: Shop, rng: Rng, genome: Genome) -> None:
    """One random regrouping, unless it would overfill a carrier."""
    sequence, carriers = genome
    trial = Plan(sequence.copy(), carriers.copy(), np.empty(3 * len(sequence), np.int32))
    count_held(shop, trial)
    if regroup(shop, trial, rng, below(rng, REGROUPINGS)) and not excess(shop, trial):
        sequence[:] = trial.sequence
        carriers[:] = trial.carriers


def _make_child(shop: Shop, rng: Rng, first: Genome, second: Genome, child: Genome, recipe: Recipe) -> None:
    """The first parent's grouping, in an order crossed with the second's; then a move or a regrouping."""
    sequence, carriers = child
    carriers[:] = first[1]
    if uniform(rng) <= recipe.crossover:
        order_crossover(rng, first[0], _as_ordered_by(carriers, second), sequence)
    else:
        sequence[:] = first[0]
    regroupings = _FRESH_REGROUPINGS * recipe.fresh
    if recipe.fresh:
        shuffle(rng, sequence)
    if uniform(rng) <= recipe.mutation:
        if below(rng, 2):
            move_or_swap(rng, sequence)
        else:
            regroupings += 1
    for _ in range(regroupings):
        change_grouping(shop, rng, child)


def carrier_rules(shop: MultiOrderShop) -> Rules:
    return Rules(_make_child, pack(shop), change_grouping)
