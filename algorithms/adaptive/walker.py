"""One walker. This is translated together with the decoder, for a CPU's thread or a GPU's.

It anneals in cycles. Within one, the temperature is steered so that a falling share of the uphill moves is
taken, which needs no knowledge of the objective's scale. The next cycle ends a little colder than where the
last ones found their best. Moves are drawn in proportion to how far they have lately carried it.
Only exactly rounded arithmetic is used, so every backend takes the same steps.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.adaptive.moves import Moves, make_move, vectors_of
from algorithms.randomness import Rng, below, uniform
from cpu_fallback.custom.formula import Formula, decode
from cpu_fallback.toolkit.language.marks import attempt
from cpu_fallback.toolkit.memory import cell
from instances.times import Array

CURRENT, TRIAL, EARLIER = range(3)
# A walker's whole numbers. The trial differs from the current genome from LOW to below HIGH.
RNG, TRIALS, MOVE, LOW, HIGH, CYCLE, CYCLE_END, STALLS, WANDERS, FOUND, RIVAL, COUNTS = range(12)
# Its real numbers. A phase is a place among the levels, from 0 to 1; a cycle runs up to LAST_PHASE.
ENERGY, TEMPERATURE, PHASE, LAST_PHASE, BEST_PHASE, CYCLE_BEST, RECORD, REALS = range(8)
TRIED, CARRIED = range(2)
LEVELS, DECK = 32, 64
_SPAN, _PAST_BEST = 0.7, 0.15  # Of a cycle, in phases.
_DEAL_EVERY, _MEMORY, _EVEN_SHARE = 256, 0.97, 0.25


class Tables(NamedTuple):
    moves: Moves
    formula: Formula | None  # Without one, the host scores each trial.
    shares: Array  # By level of a cycle: that of the uphill moves which is to be taken.
    waits: Array  # Draws from the exponential distribution.


class Walker(NamedTuple):
    """With one more axis in front, all walkers."""

    genes: Array  # Current, trial, and what each place held before.
    counts: Array
    reals: Array
    weights: Array  # Of the objectives.
    temperatures: Array  # The latest at each level.
    merits: Array  # Tried and carried, by move.
    deck: Array  # Moves, each as often as it deserves.


class Finds(NamedTuple):
    """By walker and slot: what it has found in this round that nothing known dominates."""

    genes: Array
    keys: Array


class Known(NamedTuple):
    """The run's best, as the round began."""

    genes: Array
    keys: Array
    least: Array  # By objective.
    scale: Array
    last_trial: int  # The number at which the budget is expected to end.


def _covers(ours: Array, theirs: Array) -> bool:
    worse = False
    for at in range(len(ours)):
        worse |= ours[at] > theirs[at]
    return not worse


def _keep_if_new(own: Walker, keys: Array, known: Known, genes: Array, found: Array) -> None:
    rival = min(own.counts[RIVAL], len(known.keys) - 1)
    for _ in range(len(known.keys)):  # The last one to beat a trial is likely to beat this one.
        if _covers(known.keys[rival], keys):
            own.counts[RIVAL] = rival
            return
        rival = rival + 1 if rival + 1 < len(known.keys) else 0
    slot = count = own.counts[FOUND]
    for at in range(count):
        if _covers(found[at], keys):
            return
        slot = at if _covers(keys, found[at]) else slot
    own.counts[FOUND] = min(max(count, slot + 1), len(found))
    slot = slot if slot < len(found) else own.counts[TRIALS] % len(found)
    found[slot], genes[slot] = keys, own.genes[TRIAL]


def _energy(own: Walker, keys: Array, known: Known) -> float:
    """Of several objectives, a weighted sum and their worst, which also reaches a front's hollows."""
    if len(keys) == 1:
        return float(keys[0])
    total, worst = 0.0, -math.inf
    for at in range(len(keys)):
        part = own.weights[at] * (keys[at] - known.least[at]) / known.scale[at]
        total, worst = total + part, max(worst, part)
    return total + worst if total < math.inf else math.inf


def _takes_uphill(own: Walker, tables: Tables, rng: Rng, rise: float) -> bool:
    level = min(int(own.reals[PHASE] * LEVELS), LEVELS - 1)
    share, temperature = tables.shares[level], own.reals[TEMPERATURE] or rise
    taken = rise < temperature * tables.waits[below(rng, len(tables.waits))]
    pace = min(max(60 / (share * own.counts[CYCLE]), 0.01), 0.3)
    temperature = min(max(temperature * (1 + pace * (share - taken)), 1e-300), 1e300)
    own.reals[TEMPERATURE] = own.temperatures[level] = temperature
    return taken


def _judge(own: Walker, tables: Tables, rng: Rng, energy: float) -> None:
    rise = energy - own.reals[ENERGY]
    if own.reals[ENERGY] == math.inf:  # Nothing shows the way out of an infeasible region, so it roams.
        taken, rise = True, 0.0
    elif own.counts[WANDERS]:
        taken, rise = energy < math.inf or below(rng, 4) == 0, 0.0
        own.counts[WANDERS] -= 1
    else:
        taken = rise <= 0 or (energy < math.inf and _takes_uphill(own, tables, rng, rise))
    changed = own.genes[:, own.counts[LOW] : own.counts[HIGH]]
    if taken and len(tables.moves.choices.free):
        for at in range(changed.shape[1]):
            if changed[CURRENT, at] != changed[TRIAL, at]:
                changed[EARLIER, at] = changed[CURRENT, at]
    changed[CURRENT if taken else TRIAL] = changed[TRIAL if taken else CURRENT]
    own.merits[TRIED, own.counts[MOVE]] += 1
    if taken:
        # By the way in the genome too, or near moves, which are taken most, would crowd out the far ones.
        height = min(abs(rise) / (own.reals[TEMPERATURE] or 1.0), 4.0)
        own.merits[CARRIED, own.counts[MOVE]] += height * math.sqrt(changed.shape[1])
        own.reals[ENERGY] = energy
        if energy < own.reals[CYCLE_BEST]:
            own.reals[CYCLE_BEST], own.reals[BEST_PHASE] = energy, own.reals[PHASE]


def _deal(own: Walker) -> None:
    tried, carried = own.merits[TRIED], own.merits[CARRIED]
    total = 0.0
    for at in range(len(tried)):
        total += (carried[at] + 0.01) / (tried[at] + 10)
    card, reached = 0, 0.0
    for at in range(len(tried)):
        reached += (1 - _EVEN_SHARE) * (carried[at] + 0.01) / (tried[at] + 10) / total + _EVEN_SHARE / len(
            tried
        )
        while card < DECK and card + 0.5 < reached * DECK:
            own.deck[card], card = at, card + 1
        tried[at], carried[at] = tried[at] * _MEMORY, carried[at] * _MEMORY


def _goes_far(own: Walker) -> bool:
    """Near moves pay at once but may never leave a valley, so a stalled walker often does without them."""
    return len(own.weights) == 1 and own.counts[STALLS] > 1 and own.counts[STALLS] % 3 != 1


def _begin_cycle(own: Walker, rng: Rng, known: Known) -> None:
    """Warm, from one of the best known; or hot, from here, and after a stall from further away."""
    counts, reals, several = own.counts, own.reals, len(own.weights) > 1
    improved = reals[CYCLE_BEST] < reals[RECORD] and not several
    reals[RECORD], reals[CYCLE_BEST] = min(reals[RECORD], reals[CYCLE_BEST]), math.inf
    counts[STALLS] = 0 if improved else counts[STALLS] + 1
    counts[CYCLE] += counts[CYCLE] // (2 if improved else 32 if several else 4)
    left = known.last_trial - counts[TRIALS]
    counts[CYCLE_END] = counts[TRIALS] + (max(left, 1) if left < 2 * counts[CYCLE] else counts[CYCLE])
    for at in range(len(own.weights)):
        own.weights[at] = uniform(rng) ** 3
    reals[LAST_PHASE] = min(max(0.7 * reals[LAST_PHASE] + 0.3 * (reals[BEST_PHASE] + _PAST_BEST), _SPAN), 1.0)
    reals[PHASE], reals[ENERGY] = reals[LAST_PHASE] - _SPAN, math.inf
    if not _goes_far(own) and (below(rng, 2) or (several and below(rng, 2))):
        own.genes[TRIAL] = known.genes[below(rng, len(known.genes))]
        reals[PHASE] += 0.5 * _SPAN * uniform(rng) * uniform(rng)
    elif counts[STALLS] > 1:
        counts[WANDERS] = 4 * own.genes.shape[1]
    reals[TEMPERATURE] = own.temperatures[min(int(reals[PHASE] * LEVELS), LEVELS - 1)]
    counts[LOW], counts[HIGH] = 0, own.genes.shape[1]


def _propose(own: Walker, tables: Tables, rng: Rng, known: Known) -> None:
    counts = own.counts
    counts[TRIALS] += 1
    if counts[TRIALS] % _DEAL_EVERY == 0:
        _deal(own)
    if counts[TRIALS] >= counts[CYCLE_END]:
        _begin_cycle(own, rng, known)
        return
    own.reals[PHASE] += (own.reals[LAST_PHASE] - own.reals[PHASE]) / max(
        min(counts[CYCLE_END], known.last_trial) - counts[TRIALS], 64
    )
    counts[MOVE] = own.deck[below(rng, DECK)]
    trial, earlier = own.genes[TRIAL], own.genes[EARLIER]
    counts[LOW], counts[HIGH] = make_move(tables.moves, rng, counts[MOVE], trial, earlier, _goes_far(own))


def advance(
    row: int, tables: Tables, walkers: Walker, finds: Finds, known: Known, until: int, scored: Array | None
) -> bool:
    """Walk until so many trials are made. If the decoder fails, the walker's trial is the genome to blame.

    It works on a copy, so that it can be run again if the decoder needs more room.
    """
    own = Walker(*tuple(part[row].copy() for part in walkers))
    rng, keys, sound = cell(np.uint64(own.counts[RNG])), np.empty(len(own.weights), finds.keys.dtype), True
    while own.counts[TRIALS] < until:
        if scored is not None:
            keys[:] = scored[row]
        elif not (
            sound := attempt(decode, tables.formula, vectors_of(tables.moves, own.genes[TRIAL]), keys, None)
        ):
            break
        if (energy := _energy(own, keys, known)) < math.inf:
            _keep_if_new(own, keys, known, finds.genes[row], finds.keys[row])
        _judge(own, tables, rng, energy)
        _propose(own, tables, rng, known)
    own.counts[RNG] = np.int64(rng[0])
    for part, changed in zip(walkers, own, strict=True):
        part[row] = changed
    return sound


def forget_finds(row: int, counts: Array, found: Array) -> None:
    found[row], counts[row, FOUND] = counts[row, FOUND], 0
