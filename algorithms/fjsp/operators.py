"""Crossover, mutation and the rules that choose machines (Cui 2021, sections 2.2.2, 2.2.3 and 4.3.2)."""

from collections.abc import Sequence

import numpy as np

from algorithms.fjsp.tables import Shop, pack
from algorithms.randomness import Rng, below, random_bits, shuffle, stream, uniform
from algorithms.sequences import copy, fill, move_or_swap
from algorithms.variation import Recipe, Variation
from cpu_fallback.toolkit.jit import aligned, inline, kernel, routine
from cpu_fallback.toolkit.memory import cell, choose, raw
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array

RANDOM, ECT, SPT, SSPT, SML = range(5)


class FlexibleVariation(Variation):
    """IPOX and MPX; then an operation moves or two swap, or one changes its machine."""

    instance: FlexibleJobShop

    def __init__(self, instance: FlexibleJobShop, threads: int) -> None:
        super().__init__(instance, threads)
        self.shop = pack(instance)

    def scratch(self) -> Array:
        return aligned(self.instance.jobs + self.instance.operations + 1, np.int32)

    def _breed(
        self,
        parents: Sequence[Array],
        pairs: Array,
        children: Sequence[Array],
        recipe: Recipe,
        first_row: int,
    ) -> None:
        _breed(self.shop, *parents, pairs, *children, recipe, first_row, self.scratch())


@routine
def _ipox(keeper: Array, other: Array, child: Array, side: int, sides: Array, rest: Array) -> None:
    """Jobs on `side` keep their places from `keeper`; the others fill in, in their order in `other`."""
    place = 0
    for at in range(len(child)):
        rest[place] = job = raw(other)[at]
        place += sides[job] ^ side
    place = 0
    for at in range(len(child)):
        job = raw(keeper)[at]
        raw(child)[at] = choose(sides[job] == side, job, rest[place])
        place += sides[job] ^ side


@routine
def cross(
    shop: Shop,
    state: np.uint64,
    sequences: Array,
    machines: Array,
    a: int,
    b: int,
    side: int,
    sequence: Array,
    chosen: Array,
    scratch: Array,
) -> None:
    """A child of rows a and b. From the same random `state`, the other `side` gives its twin."""
    rng, jobs = cell(state), len(shop.first_operation) - 1
    if side:
        a, b = b, a
    for first in range(0, jobs, 32):
        word = np.int64(random_bits(rng))
        for job in range(first, min(first + 32, jobs)):
            raw(scratch)[job] = word >> (job - first) & 1
    _ipox(sequences[a], sequences[b], sequence, side, raw(scratch), raw(scratch[jobs:]))
    ours, theirs = raw(machines[a]), raw(machines[b])
    for first in range(0, len(chosen), 32):
        word = np.int64(random_bits(rng))
        for at in range(first, min(first + 32, len(chosen))):
            raw(chosen)[at] = choose(word >> (at - first) & 1 == 1, ours[at], theirs[at])


@inline
def other_machine(shop: Shop, rng: Rng, operation: int, current: int) -> int:
    """For an operation that has a choice."""
    last = shop.first_choice[operation + 1] - 1
    machine = shop.choice_machine[
        shop.first_choice[operation] + below(rng, last - shop.first_choice[operation])
    ]
    return shop.choice_machine[last] if machine == current else machine


@routine
def change_machine(shop: Shop, rng: Rng, chosen: Array) -> None:
    if len(shop.flexible):
        operation = shop.flexible[below(rng, len(shop.flexible))]
        chosen[operation] = other_machine(shop, rng, operation, chosen[operation])


@routine
def _random_machines(shop: Shop, rng: Rng, chosen: Array) -> None:
    for operation in range(len(chosen)):
        first = shop.first_choice[operation]
        chosen[operation] = shop.choice_machine[first + below(rng, shop.first_choice[operation + 1] - first)]


@kernel
def _breed(
    shop: Shop,
    sequences: Array,
    machines: Array,
    pairs: Array,
    new_sequences: Array,
    new_machines: Array,
    recipe: Recipe,
    first_row: int,
    scratch: Array,
) -> None:
    for row in range(len(pairs)):
        rng, sequence, chosen = (
            cell(stream(recipe.seed, first_row + row)),
            new_sequences[row],
            new_machines[row],
        )
        if uniform(rng) <= recipe.crossover:
            cross(
                shop,
                random_bits(rng),
                sequences,
                machines,
                pairs[row, 0],
                pairs[row, 1],
                np.int64(0),
                sequence,
                chosen,
                scratch,
            )
        else:
            copy(sequences[pairs[row, 0]], sequence)
            copy(machines[pairs[row, 0]], chosen)
        if recipe.fresh:
            shuffle(rng, sequence)
            _random_machines(shop, rng, chosen)
        if uniform(rng) <= recipe.mutation:
            if len(shop.flexible) and below(rng, 2):
                change_machine(shop, rng, chosen)
            else:
                move_or_swap(rng, sequence)


@kernel
def cross_twins(
    shop: Shop,
    sequences: Array,
    machines: Array,
    pairs: Array,
    new_sequences: Array,
    new_machines: Array,
    seed: int,
    first: int,
    scratch: Array,
) -> None:
    """Both children of each pair, side by side."""
    for row in range(len(new_sequences)):
        pair, side = divmod(row, 2)
        state = stream(seed, first + pair)
        cross(
            shop,
            state,
            sequences,
            machines,
            pairs[pair, 0],
            pairs[pair, 1],
            side,
            new_sequences[row],
            new_machines[row],
            scratch,
        )


@kernel
def assign(
    shop: Shop,
    sequences: Array,
    machines: Array,
    rules: Array,
    shuffled: bool,
    seed: int,
    first: int,
    state: Array,
) -> None:
    """Choose each row's machines by its rule, along its sequence, which is first drawn if `shuffled`.

    `state` has four rows, each as long as there are jobs or machines.
    """
    done, ready, free, load = state[0], state[1], state[2], state[3]
    for row in range(len(sequences)):
        rng, chosen, rule = cell(stream(seed, first + row)), machines[row], rules[row]
        if shuffled:
            copy(shop.job_of, sequences[row])
            shuffle(rng, sequences[row])
        if rule == RANDOM:
            _random_machines(shop, rng, chosen)
            continue
        fill(state, 0)
        for job in sequences[row]:
            operation = shop.first_operation[job] + done[job]
            came_from = chosen[operation - 1] if done[job] else -1
            least, ties, finish = 2**63 - 1, 0, 0
            for machine in shop.choice_machine[
                shop.first_choice[operation] : shop.first_choice[operation + 1]
            ]:
                time, setup = shop.durations[operation, machine], shop.setup[came_from, machine]
                end = time + (
                    max(ready[job] + setup, free[machine])
                    if shop.on_job
                    else max(ready[job], free[machine] + setup)
                )
                cost = (
                    end
                    if rule == ECT
                    else load[machine] + time
                    if rule == SML
                    else time + setup * (rule == SSPT)
                )
                ties = 1 if cost < least else ties + (cost == least)
                if cost <= least and below(rng, ties) == 0:
                    least, finish, chosen[operation] = cost, end, machine
            ready[job] = free[chosen[operation]] = finish
            load[chosen[operation]] += shop.durations[operation, chosen[operation]]
            done[job] += 1
