"""First schedules for job shops whose machines lie in stages.

There the order in which the jobs enter decides much, and tabu search hardly changes it. So a priority for
each job is annealed first, from Johnson's rule, with schedules built by dispatching.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.fjsp.tables import Shop
from algorithms.randomness import below, uniform
from compiler.numba.jit import aligned, aligned_copy, kernel, routine
from compiler.numba.memory import choose, raw
from compiler.numba.structs import Struct
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array

_STAGED = 0.15  # The spread of the machines' mean places in a route: 0.25 for two stages, 0.29 for a line.
_DONE = 2**61


class Trials(Struct):
    left: int
    total: int


class Priorities(NamedTuple):
    priorities: Array  # By job, in ticks.
    numbers: Array
    cost: Array  # Current and best.
    makespan: Array  # Of the best.
    order: Array  # Of the best schedule so far.
    rng: Array


def _places(shop: FlexibleJobShop) -> Array:
    """By operation: the mean place of its machine in the routes, from 0 to 1."""
    steps = np.arange(shop.operations) - shop.first_operation[shop.job_of]
    own_place, machine = (steps + 0.5) / np.diff(shop.first_operation)[shop.job_of], shop.choice_machine
    return np.bincount(machine, own_place)[machine] / np.bincount(machine)[machine]


def has_stages(shop: FlexibleJobShop) -> bool:
    fixed = len(shop.choice_machine) == shop.operations and shop.horizon < 2**50
    return fixed and shop.jobs > 9 and _places(shop).std() > _STAGED


def new_priorities(shop: FlexibleJobShop, trials: int, rng: Array) -> Priorities:
    place = _places(shop)
    early, late = (np.bincount(shop.job_of, shop.choice_ticks * side) for side in (1 - place, place))
    ranks = np.lexsort((np.where(early < late, early, -late), early >= late)).argsort()
    priorities = aligned_copy(ranks * shop.choice_ticks.mean() * 2 / shop.jobs, float)
    return Priorities(
        priorities,
        aligned_copy([trials, trials]),
        aligned_copy([math.inf] * 2, float),
        aligned_copy([0]),
        aligned(shop.operations, np.int32),
        rng,
    )


@routine
def _dispatch(shop: Shop, priorities: Array, scratch: Array) -> tuple[int, float]:
    """Each time, the operation with the least start plus priority.

    Returns the makespan, and a smoother cost.
    """
    jobs, machines = len(priorities), shop.durations.shape[1]
    ready = raw(scratch[0])
    step = raw(scratch[1])
    at = raw(scratch[2])
    bias = raw(scratch[3])
    free = raw(scratch[4])
    order = raw(scratch[5])
    for job in range(jobs):
        step[job] = shop.first_operation[job]
        ready[job], at[job], bias[job] = (
            0,
            shop.choice_machine[step[job]],
            int(priorities[job] * 16) * jobs + job,
        )
    for machine in range(machines):
        free[machine] = 0
    for place in range(len(shop.job_of)):
        least, job = _DONE, 0
        for other in range(jobs):
            opens = free[at[other]]
            key = choose(opens > ready[other], opens, ready[other]) * 16 * jobs + bias[other]
            least, job = min(key, least), choose(key < least, other, job)
        order[place] = operation = step[job]
        ready[job] = free[at[job]] = max(ready[job], free[at[job]]) + shop.durations[operation, at[job]]
        step[job] += 1
        if step[job] < shop.first_operation[job + 1]:
            at[job] = shop.choice_machine[step[job]]
        else:
            bias[job] = _DONE
    makespan, mean = 0, 0.0
    for machine in range(machines):
        makespan, mean = max(makespan, free[machine]), mean + free[machine] / machines
    return makespan, makespan + mean / 2


@kernel
def advance(shop: Shop, state: Priorities, scratch: Array, unit: float, work: int, allowance: int) -> int:
    """Anneal for `work` nanoseconds or so, and return the schedules built. `unit` is a mean time."""
    priorities, numbers, cost, best, order, rng = state
    trials = Trials(numbers)
    used = 0
    while work > 0 and used < allowance and trials.left:
        job, left = below(rng, len(priorities)), trials.left / trials.total
        old = priorities[job]
        priorities[job] += unit * (uniform(rng) - 0.5) * (4.0 if below(rng, 4) == 0 else 1.0)
        makespan, found = _dispatch(shop, priorities, scratch)
        if found < cost[1]:
            cost[1], best[0] = found, makespan
            for place in range(len(order)):
                order[place] = scratch[5, place]
        if found <= cost[0] - 0.3 * unit * left * math.log(uniform(rng)):
            cost[0] = found
        else:
            priorities[job] = old
        trials.left, used, work = trials.left - 1, used + 1, work - len(order) * (len(priorities) + 10)
    return used
