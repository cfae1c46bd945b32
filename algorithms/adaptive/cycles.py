"""Where each cycle of a walker begins, and how long it is.

With a small budget, or several objectives, a walker restarts. Otherwise it keeps a pool: a cycle starts from
a child of two members, and its best replaces the first of them if it is no worse. That keeps the pool varied
with no measure of distance. The worst members leave as the budget runs out.
"""

import math

import numpy as np

from algorithms.adaptive import crossovers
from algorithms.adaptive.moves import mend
from algorithms.adaptive.state import BEST, LEVELS, TRIAL, Cooling, Counts, Elite, Plan, Tables, Walker
from algorithms.randomness import Rng, below, uniform
from instances.goals import VIOLATED
from instances.times import Array

SPAN, _PAST_BEST = 0.7, 0.15  # Of a cycle, in phases.
# By effort: a cycle's length beside the plan's, and the share of its span that it leaves out.
_LENGTHS, _COOLNESS = np.array([0.25, 1, 4]), np.array([0.6, 0.35, 0.1])
EFFORTS = len(_LENGTHS)
_FORGIVEN, _TOURNAMENT = 0.75, 8
OWN_UNTIL, _FROM_THE_BEST = 0.7, 0.25  # Walkers stay apart for this share of the budget.


def energy_of(own: Walker, keys: Array, elite: Elite) -> float:
    """Of several objectives, a weighted sum and their worst, which also reaches a front's hollows."""
    if len(keys) == 1 or float(keys[0]) >= VIOLATED:
        return float(keys[0])
    total, worst = 0.0, -math.inf
    for at in range(len(keys)):
        part = own.weights[at] * (keys[at] - elite.least[at]) / elite.scale[at]
        total, worst = total + part, max(worst, part)
    return total + worst if total < math.inf else math.inf


def cycle_end(own: Walker, plan: Plan) -> int:
    counts = Counts(own.counts)
    longest = plan.last_trial if counts.founded else counts.cycle_start + 2 * plan.cycle
    return min(counts.cycle_end, max(min(plan.last_trial, longest), counts.cycle_start + 8))


def goes_far(own: Walker) -> bool:
    """Near moves pay at once but may never leave a valley, so a stalled walker often does without them."""
    counts = Counts(own.counts)
    return len(own.weights) == 1 and counts.stalls > 1 and counts.stalls % 3 != 1


def _suited(own: Walker, rng: Rng, elite: Elite) -> int:
    """The winner of a tournament in the elite, by the walker's weights."""
    best, least = 0, math.inf
    for _ in range(_TOURNAMENT if len(own.weights) > 1 else 1):
        if (energy := energy_of(own, elite.keys[at := below(rng, len(elite.keys))], elite)) <= least:
            best, least = at, energy
    return best


def _restart(own: Walker, tables: Tables, rng: Rng, elite: Elite) -> None:
    """Warm, from one of the best known; or hot, from here, and after a stall from further away."""
    counts, cooling = Counts(own.counts), Cooling(own.reals)
    several = len(own.weights) > 1
    improved = cooling.cycle_best < cooling.record and not several
    counts.stalls = 0 if improved else counts.stalls + 1
    counts.cycle = min(
        counts.cycle + counts.cycle // (2 if improved else 32 if several else 4), elite.plan.cycle
    )
    for at in range(len(own.weights)):
        own.weights[at] = uniform(rng) ** 3
    if not goes_far(own) and (below(rng, 2) or (several and (elite.plan.warmest or below(rng, 2)))):
        own.genes[TRIAL] = elite.genes[_suited(own, rng, elite)]
        cooling.phase += 0.5 * SPAN * uniform(rng) * uniform(rng)
    elif counts.stalls > 1:
        counts.wanders = 4 * own.genes.shape[1]


def _admit(own: Walker, plan: Plan) -> None:
    counts, best = Counts(own.counts), Cooling(own.reals).cycle_best
    slot = counts.parent
    if counts.founded:
        own.debts[counts.effort] += counts.cycle * (1 - _FORGIVEN * (best < own.energies[slot]))
    else:
        slot, counts.members = counts.members, counts.members + 1
        own.energies[slot], counts.founded = math.inf, counts.members >= plan.members
    if best <= own.energies[slot]:
        own.pool[slot], own.energies[slot] = own.genes[BEST], best
    left = max(1 - counts.trials / max(plan.last_trial, 1), 0.0)
    if counts.founded and counts.members > 2.5 + max(plan.members - 2, 0) * left:
        worst, counts.members = own.energies[: counts.members].argmax(), counts.members - 1
        own.pool[worst], own.energies[worst] = own.pool[counts.members], own.energies[counts.members]


def _draw(merits: Array, rng: Rng) -> int:
    total = 0.0
    for merit in merits:
        total += merit * merit + 0.01
    left = total * uniform(rng)
    for kind in range(len(merits) - 1):
        if (left := left - merits[kind] * merits[kind] - 0.01) <= 0:
            return kind
    return len(merits) - 1


def _other_member(own: Walker, rng: Rng) -> int:
    counts = Counts(own.counts)
    other = below(rng, counts.members - 1)
    return other + (other >= counts.parent)


def _breed(own: Walker, tables: Tables, rng: Rng, elite: Elite) -> None:
    counts, cooling = Counts(own.counts), Cooling(own.reals)
    counts.parent = below(rng, counts.members)
    second, rival = _other_member(own, rng), _other_member(own, rng)
    second = rival if below(rng, 2) and own.energies[rival] < own.energies[second] else second
    other, energy = own.pool[second].copy(), own.energies[second]
    if counts.trials > OWN_UNTIL * elite.plan.last_trial and uniform(rng) < _FROM_THE_BEST:
        other[:], energy = elite.genes[0], float(elite.keys[0, 0])
    counts.crossover, counts.effort = _draw(own.crossover_merits, rng), int(own.debts.argmin())
    own.genes[TRIAL], cooling.parents = own.pool[counts.parent], (own.energies[counts.parent] + energy) / 2
    crossovers.cross(tables.moves, rng, counts.crossover, 0.1 + 0.5 * uniform(rng), own.genes[TRIAL], other)
    counts.cycle = max(int(elite.plan.cycle * _LENGTHS[counts.effort]), 1)
    cooling.phase += SPAN * _COOLNESS[counts.effort]


def judge_child(own: Walker, energy: float) -> None:
    """A crossover has merit if its children are nearer to their parents' worth than is usual."""
    counts, cooling = Counts(own.counts), Cooling(own.reals)
    loss = energy - cooling.parents
    own.crossover_merits[counts.crossover] += 0.1 * (
        (loss < cooling.loss) - own.crossover_merits[counts.crossover]
    )
    if abs(loss) < 1e100:
        cooling.loss += 0.1 * (loss - cooling.loss)
    counts.crossover = -1


def begin_cycle(own: Walker, tables: Tables, rng: Rng, elite: Elite) -> None:
    """It ends a little colder than where the last ones found their best."""
    counts, cooling, plan = Counts(own.counts), Cooling(own.reals), elite.plan
    cooling.last_phase = min(
        max(0.7 * cooling.last_phase + 0.3 * (cooling.best_phase + _PAST_BEST), SPAN), 1.0
    )
    cooling.phase = cooling.last_phase - SPAN
    if own.pool.shape[0] and (plan.members or counts.founded):
        _admit(own, plan)
        if counts.founded:
            _breed(own, tables, rng, elite)
        else:
            counts.cycle, counts.stalls = plan.cycle, 0
            crossovers.scramble(tables.moves, rng, own.genes[TRIAL])
        mend(tables.moves, own.genes[TRIAL])
    else:
        _restart(own, tables, rng, elite)
    cooling.record, cooling.cycle_best = min(cooling.record, cooling.cycle_best), math.inf
    left = plan.last_trial - counts.trials
    counts.cycle_start = counts.trials
    counts.cycle_end = counts.trials + (max(left, 1) if left < 2 * counts.cycle else counts.cycle)
    cooling.energy, cooling.phase = math.inf, max(cooling.phase, plan.warmest)
    cooling.temperature = (
        own.temperatures[min(int(cooling.phase * LEVELS), LEVELS - 1)] or cooling.temperature
    )
    counts.low, counts.high = 0, own.genes.shape[1]
