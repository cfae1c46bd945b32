"""Crossover and mutation for multiple orders per job."""

import numpy as np

from algorithms.mopj.moves import REGROUPINGS, Plan, Shop, count_held, excess, pack, regroup, two_orders
from algorithms.randomness import Rng, below, shuffle, uniform
from algorithms.sequences import move_or_swap, two_cuts
from algorithms.variation import BreedingPlan, Genome, OperatorSet
from instances.mopj.model import MultiOrderShop
from instances.times import Array

_FRESH_REGROUPINGS = 8


def _cross(rng: Rng, first: Genome, second: Genome, sequence: Array) -> None:
    """Sort the carriers between two cuts by where the second parent has an order of each.

    That is an order crossover, for parents whose numbers for their carriers differ.
    """
    (ours, our_carriers), (theirs, their_carriers) = first, second
    start, end = two_cuts(rng, len(ours))
    partner, places = np.empty(len(ours), their_carriers.dtype), np.zeros(len(ours), np.uint16)
    for order in range(len(our_carriers)):
        partner[our_carriers[order]] = their_carriers[order]
    # A counting sort, since lists of partners would branch at random.
    for carrier in ours[start:end]:
        places[partner[carrier]] += 1
    place = start
    for other in theirs:
        count = places[other]
        places[other] = place
        place += count
    for carrier in ours[start:end]:
        sequence[places[partner[carrier]]] = carrier
        places[partner[carrier]] += 1


def change_grouping(shop: Shop, rng: Rng, genome: Genome) -> None:
    """One random regrouping, unless it would overfill a carrier."""
    sequence, carriers = genome
    orders = two_orders(shop, rng)
    if carriers[orders[0]] == carriers[orders[1]]:
        return
    trial = Plan(sequence.copy(), carriers.copy(), np.empty(3 * len(sequence), np.int32))
    count_held(shop, trial)
    if regroup(shop, trial, rng, below(rng, REGROUPINGS), orders) and not excess(shop, trial):
        sequence[:] = trial.sequence
        carriers[:] = trial.carriers


def _make_child(
    shop: Shop, rng: Rng, first: Genome, second: Genome, child: Genome, plan: BreedingPlan
) -> None:
    """The first parent's grouping, in an order crossed with the second's; then a move or a regrouping."""
    sequence, carriers = child
    sequence[:] = first[0]
    carriers[:] = first[1]
    if uniform(rng) <= plan.crossover:
        _cross(rng, first, second, sequence)
    regroupings = _FRESH_REGROUPINGS * plan.fresh
    if plan.fresh:
        shuffle(rng, sequence)
    if uniform(rng) <= plan.mutation:
        if below(rng, 2):
            move_or_swap(rng, sequence)
        else:
            regroupings += 1
    for _ in range(regroupings):
        change_grouping(shop, rng, child)


def carrier_operators(shop: MultiOrderShop) -> OperatorSet:
    return OperatorSet(_make_child, pack(shop), change_grouping)
