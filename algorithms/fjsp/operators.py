"""The thesis's crossover, and its rules that choose machines (Cui 2021, sections 2.2.2, 2.2.3 and 4.3.2)."""

from algorithms.choices import mix_choices, random_choices
from algorithms.fjsp.tables import Shop
from algorithms.randomness import below, shuffle, stream
from algorithms.sequences import copy, fill, ipox
from compiler.numba.jit import kernel
from compiler.numba.memory import cell
from cpu_fallback.fjsp.units import Units, take_units, wait_for_units
from instances.times import Array

RANDOM, ECT, SPT, SSPT, SML = range(5)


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
        rng, jobs = cell(stream(seed, first + pair)), len(shop.first_operation) - 1
        a, b = pairs[pair, side], pairs[pair, 1 - side]
        ipox(rng, sequences[a], sequences[b], new_sequences[row], side, scratch[:jobs], scratch[jobs:])
        mix_choices(rng, machines[a], machines[b], new_machines[row])


@kernel
def assign(
    shop: Shop,
    units: Units | None,
    released: Array,
    sequences: Array,
    machines: Array,
    rules: Array,
    shuffled: bool,
    seed: int,
    first: int,
    state: Array,
) -> None:
    """Choose each row's machines by its rule, along its sequence, which is first drawn if `shuffled`.

    Completion is by eq. 3-6, so it waits for resources. `state` has four rows, each as long as there are
    jobs or machines.
    """
    done, ready, free, load = state[0], state[1], state[2], state[3]
    for row in range(len(sequences)):
        rng, chosen, rule = cell(stream(seed, first + row)), machines[row], rules[row]
        if shuffled:
            copy(shop.job_of, sequences[row])
            shuffle(rng, sequences[row])
        if rule == RANDOM:
            random_choices(shop.choices, rng, chosen)
            continue
        fill(state, 0)
        if units is not None:
            copy(units.fresh, released)
        for job in sequences[row]:
            operation = shop.first_operation[job] + done[job]
            came_from = chosen[operation - 1] if done[job] else -1
            least, ties, finish = 2**63 - 1, 0, 0
            for machine in shop.choice_machine[
                shop.first_choice[operation] : shop.first_choice[operation + 1]
            ]:
                time, setup = shop.durations[operation, machine], shop.setup[came_from, machine]
                start = (
                    max(ready[job] + setup, free[machine])
                    if shop.on_job
                    else max(ready[job], free[machine] + setup)
                )
                if units is not None:
                    start = wait_for_units(units, released, machine, start)
                end = start + time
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
            time = shop.durations[operation, chosen[operation]]
            load[chosen[operation]] += time
            if units is not None:
                take_units(units, released, chosen[operation], finish - time, finish)
            done[job] += 1
