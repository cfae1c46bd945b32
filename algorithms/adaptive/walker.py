"""One walker. This is translated together with the decoder, for a CPU's thread or a GPU's.

It anneals in cycles. Within one, the temperature is steered so that a falling share of the uphill moves is
taken, which needs no knowledge of the objective's scale. The next cycle ends a little colder than where the
last ones found their best. Moves are drawn in proportion to how far they have lately carried it.
Only exactly rounded arithmetic is used, so every backend takes the same steps.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.adaptive.moves import Moves, decoded_vectors, make_move
from algorithms.dominance import covers
from algorithms.randomness import Rng, below, uniform
from compiler.intrinsics import attempt
from compiler.numba.memory import cell
from compiler.numba.structs import Struct
from instances.decoder_function import DecoderFunction, decode
from instances.goals import VIOLATED
from instances.times import Array

CURRENT, TRIAL, EARLIER = range(3)
TRIED, CARRIED = range(2)
LEVELS, ROULETTE_SLOTS = 32, 64
_SPAN, _PAST_BEST = 0.7, 0.15  # Of a cycle, in phases.
_REFILL_EVERY, _MEMORY, _EVEN_SHARE = 256, 0.97, 0.25


class Counts(Struct):
    """A walker's whole numbers."""

    rng: np.int64
    trials: int
    move: int  # The kind that made the trial.
    low: int  # The trial differs from the current genome from here to below `high`.
    high: int
    cycle: int  # Its length, in trials.
    cycle_end: int
    stalls: int  # Cycles since the last record.
    wanders: int  # Steps that are left of a random walk.
    found: int  # Slots of its candidates that are in use.
    rival: int  # The member of the elite that last beat a trial.


class Cooling(Struct):
    """Its real numbers. A phase is a place among the levels, from 0 to 1."""

    energy: float
    temperature: float
    phase: float
    last_phase: float  # Where the cycle ends.
    best_phase: float
    cycle_best: float
    record: float


class Tables(NamedTuple):
    moves: Moves
    decoder_function: DecoderFunction | None  # Without one, the host scores each trial.
    shares: Array  # By level of a cycle: that of the uphill moves which is to be taken.
    waits: Array  # Draws from the exponential distribution.


class Walker(NamedTuple):
    """With one more axis in front, all walkers."""

    genes: Array  # Current, trial, and what each place held before.
    counts: Array
    reals: Array
    weights: Array  # Of the objectives.
    temperatures: Array  # The latest at each level.
    move_weights: Array  # Tried and carried, by move.
    roulette: Array  # Moves, each as often as it deserves.


class Candidates(NamedTuple):
    """By walker and slot: what it has found in this round that nothing known dominates."""

    genes: Array
    keys: Array


class Elite(NamedTuple):
    """The run's best, as the round began."""

    genes: Array
    keys: Array
    least: Array  # By objective.
    scale: Array
    last_trial: int  # The number at which the budget is expected to end.


def _keep_if_new(own: Walker, keys: Array, elite: Elite, genes: Array, found: Array) -> None:
    counts = Counts(own.counts)
    rival = min(counts.rival, len(elite.keys) - 1)
    for _ in range(len(elite.keys)):  # The last one to beat a trial is likely to beat this one.
        if covers(elite.keys[rival], keys, len(keys)):
            counts.rival = rival
            return
        rival = rival + 1 if rival + 1 < len(elite.keys) else 0
    slot = count = counts.found
    for at in range(count):
        if covers(found[at], keys, len(keys)):
            return
        slot = at if covers(keys, found[at], len(keys)) else slot
    counts.found = min(max(count, slot + 1), len(found))
    slot = slot if slot < len(found) else counts.trials % len(found)
    found[slot], genes[slot] = keys, own.genes[TRIAL]


def _energy(own: Walker, keys: Array, elite: Elite) -> float:
    """Of several objectives, a weighted sum and their worst, which also reaches a front's hollows."""
    if len(keys) == 1 or float(keys[0]) >= VIOLATED:
        return float(keys[0])
    total, worst = 0.0, -math.inf
    for at in range(len(keys)):
        part = own.weights[at] * (keys[at] - elite.least[at]) / elite.scale[at]
        total, worst = total + part, max(worst, part)
    return total + worst if total < math.inf else math.inf


def _takes_uphill(own: Walker, tables: Tables, rng: Rng, rise: float) -> bool:
    counts = Counts(own.counts)
    cooling = Cooling(own.reals)
    level = min(int(cooling.phase * LEVELS), LEVELS - 1)
    share, temperature = tables.shares[level], cooling.temperature or rise
    taken = rise < temperature * tables.waits[below(rng, len(tables.waits))]
    pace = min(max(60 / (share * counts.cycle), 0.01), 0.3)
    temperature = min(max(temperature * (1 + pace * (share - taken)), 1e-300), 1e300)
    cooling.temperature = own.temperatures[level] = temperature
    return taken


def _judge(own: Walker, tables: Tables, rng: Rng, energy: float) -> None:
    counts = Counts(own.counts)
    cooling = Cooling(own.reals)
    rise = energy - cooling.energy
    if cooling.energy == math.inf:  # Nothing shows the way out of an infeasible region, so it roams.
        taken, rise = True, 0.0
    elif counts.wanders:
        taken, rise = energy < math.inf or below(rng, 4) == 0, 0.0
        counts.wanders -= 1
    elif (
        max(energy, cooling.energy) >= VIOLATED
    ):  # Violations are on no scale that a temperature could learn.
        slack = 0.1 * abs(cooling.energy)
        taken = energy < math.inf and rise <= slack * tables.waits[below(rng, len(tables.waits))]
        rise = 0.0
    else:
        taken = rise <= 0 or _takes_uphill(own, tables, rng, rise)
    changed = own.genes[:, counts.low : counts.high]
    if taken and len(tables.moves.choices.free):
        for at in range(changed.shape[1]):
            if changed[CURRENT, at] != changed[TRIAL, at]:
                changed[EARLIER, at] = changed[CURRENT, at]
    changed[CURRENT if taken else TRIAL] = changed[TRIAL if taken else CURRENT]
    own.move_weights[TRIED, counts.move] += 1
    if taken:
        # By the way in the genome too, or near moves, which are taken most, would crowd out the far ones.
        height = min(abs(rise) / (cooling.temperature or 1.0), 4.0)
        own.move_weights[CARRIED, counts.move] += height * math.sqrt(changed.shape[1])
        cooling.energy = energy
        if energy < cooling.cycle_best:
            cooling.cycle_best, cooling.best_phase = energy, cooling.phase


def _fill_roulette(own: Walker) -> None:
    tried, carried = own.move_weights[TRIED], own.move_weights[CARRIED]
    total = 0.0
    for at in range(len(tried)):
        total += (carried[at] + 0.01) / (tried[at] + 10)
    slot, reached = 0, 0.0
    for at in range(len(tried)):
        reached += (1 - _EVEN_SHARE) * (carried[at] + 0.01) / (tried[at] + 10) / total + _EVEN_SHARE / len(
            tried
        )
        while slot < ROULETTE_SLOTS and slot + 0.5 < reached * ROULETTE_SLOTS:
            own.roulette[slot], slot = at, slot + 1
        tried[at], carried[at] = tried[at] * _MEMORY, carried[at] * _MEMORY


def _goes_far(own: Walker) -> bool:
    """Near moves pay at once but may never leave a valley, so a stalled walker often does without them."""
    counts = Counts(own.counts)
    return len(own.weights) == 1 and counts.stalls > 1 and counts.stalls % 3 != 1


def _begin_cycle(own: Walker, rng: Rng, elite: Elite) -> None:
    """Warm, from one of the best known; or hot, from here, and after a stall from further away."""
    counts, cooling = Counts(own.counts), Cooling(own.reals)
    several = len(own.weights) > 1
    improved = cooling.cycle_best < cooling.record and not several
    cooling.record, cooling.cycle_best = min(cooling.record, cooling.cycle_best), math.inf
    counts.stalls = 0 if improved else counts.stalls + 1
    counts.cycle += counts.cycle // (2 if improved else 32 if several else 4)
    left = elite.last_trial - counts.trials
    counts.cycle_end = counts.trials + (max(left, 1) if left < 2 * counts.cycle else counts.cycle)
    for at in range(len(own.weights)):
        own.weights[at] = uniform(rng) ** 3
    cooling.last_phase = min(
        max(0.7 * cooling.last_phase + 0.3 * (cooling.best_phase + _PAST_BEST), _SPAN), 1.0
    )
    cooling.phase, cooling.energy = cooling.last_phase - _SPAN, math.inf
    if not _goes_far(own) and (below(rng, 2) or (several and below(rng, 2))):
        own.genes[TRIAL] = elite.genes[below(rng, len(elite.genes))]
        cooling.phase += 0.5 * _SPAN * uniform(rng) * uniform(rng)
    elif counts.stalls > 1:
        counts.wanders = 4 * own.genes.shape[1]
    cooling.temperature = own.temperatures[min(int(cooling.phase * LEVELS), LEVELS - 1)]
    counts.low, counts.high = 0, own.genes.shape[1]


def _propose(own: Walker, tables: Tables, rng: Rng, elite: Elite) -> None:
    cooling = Cooling(own.reals)
    counts = Counts(own.counts)
    counts.trials += 1
    if counts.trials % _REFILL_EVERY == 0:
        _fill_roulette(own)
    if counts.trials >= counts.cycle_end:
        _begin_cycle(own, rng, elite)
        return
    cooling.phase += (cooling.last_phase - cooling.phase) / max(
        min(counts.cycle_end, elite.last_trial) - counts.trials, 64
    )
    counts.move = own.roulette[below(rng, ROULETTE_SLOTS)]
    trial, earlier = own.genes[TRIAL], own.genes[EARLIER]
    counts.low, counts.high = make_move(tables.moves, rng, counts.move, trial, earlier, _goes_far(own))


def advance(
    row: int,
    tables: Tables,
    walkers: Walker,
    candidates: Candidates,
    elite: Elite,
    until: int,
    scored: Array | None,
) -> bool:
    """Walk until so many trials are made. If the decoder fails, the walker's trial is the genome to blame.

    It works on a copy, so that it can be run again if the decoder needs a larger arena.
    """
    own = Walker(*tuple(part[row].copy() for part in walkers))
    counts = Counts(own.counts)
    rng = cell(np.uint64(counts.rng))
    keys = np.empty(len(own.weights), candidates.keys.dtype)
    sound = True
    while counts.trials < until:
        if scored is not None:
            keys[:] = scored[row]
        elif not (
            sound := attempt(
                decode, tables.decoder_function, decoded_vectors(tables.moves, own.genes[TRIAL]), keys, None
            )
        ):
            break
        if (energy := _energy(own, keys, elite)) < math.inf:
            _keep_if_new(own, keys, elite, candidates.genes[row], candidates.keys[row])
        _judge(own, tables, rng, energy)
        _propose(own, tables, rng, elite)
    counts.rng = np.int64(rng[0])
    for part, changed in zip(walkers, own, strict=True):
        part[row] = changed
    return sound


def take_candidate_counts(row: int, counts: Array, found: Array) -> None:
    found[row], Counts(counts[row]).found = Counts(counts[row]).found, 0
