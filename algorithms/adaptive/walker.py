"""One walker. This is translated together with the decoder, for a CPU's thread or a GPU's.

It anneals in cycles. Within one, the temperature is steered so that a falling share of the uphill moves is
taken, which needs no knowledge of the objective's scale. Moves are drawn in proportion to how far they have
lately carried it. Only exactly rounded arithmetic is used, so every backend takes the same steps.
"""

import math

import numpy as np

from algorithms.adaptive import graph, neighbours
from algorithms.adaptive.cycles import begin_cycle, cycle_end, energy_of, goes_far, judge_child
from algorithms.adaptive.layout import Recorder
from algorithms.adaptive.moves import JOIN_REVERSING, NEXT, REASSIGN, Move, decoded_vectors, make_move, mend
from algorithms.adaptive.screening import Screen, tails_of
from algorithms.adaptive.state import (
    BEST,
    CARRIED,
    CURRENT,
    EARLIER,
    LEVELS,
    ROULETTE_SLOTS,
    TRIAL,
    TRIED,
    Candidates,
    Cooling,
    Counts,
    Elite,
    Plan,
    Tables,
    Walker,
)
from algorithms.dominance import covers
from algorithms.randomness import Rng, below
from compiler.frontend.prelude import resuming
from compiler.frontend.prelude.resuming import RESUMES, Kept
from compiler.frontend.sources import RECORDS
from compiler.intrinsics import attempt, provide
from compiler.numba.memory import cell
from instances.decoder_function import decode
from instances.goals import VIOLATED
from instances.times import Array

_GUIDED_WAY, _LEAST_TO_RESUME = 0.1, 32
_REFILL_EVERY, _MEMORY, _EVEN_SHARE = 256, 0.97, 0.25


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


def _level(own: Walker) -> int:
    return min(int(Cooling(own.reals).phase * LEVELS), LEVELS - 1)


def _steering(share: float, length: int, taken: bool) -> float:
    """What an uphill move multiplies the temperature by."""
    return 1 + min(max(60 / (share * (100 + length)), 0.01), 0.3) * (share - taken)


def _takes_uphill(own: Walker, tables: Tables, length: int, rise: float) -> bool:
    cooling, level = Cooling(own.reals), _level(own)
    share = tables.shares[level]
    temperature = cooling.temperature or rise * min(100 * share, 1.0)
    taken = rise < temperature * cooling.wait
    temperature = min(max(temperature * _steering(share, length, taken), 1e-300), 1e300)
    cooling.temperature = own.temperatures[level] = temperature
    return taken


def _judge(own: Walker, tables: Tables, plan: Plan, rng: Rng, energy: float, records: Array) -> bool:
    counts = Counts(own.counts)
    cooling = Cooling(own.reals)
    rise, load = energy - cooling.energy, 0.0
    if tables.layout is not None and tables.layout.thrift:
        rise += tables.layout.thrift * ((load := graph.load_of(records)) - cooling.load)
    if cooling.energy == math.inf:  # Nothing shows the way out of an infeasible region, so it roams.
        taken, rise = True, 0.0
    elif counts.wanders:
        taken, rise = energy < math.inf or below(rng, 4) == 0, 0.0
        counts.wanders -= 1
    elif (
        max(energy, cooling.energy) >= VIOLATED
    ):  # Violations are on no scale that a temperature could learn.
        slack = 0.1 * abs(cooling.energy)
        taken = energy < math.inf and rise <= slack * cooling.wait
        rise = 0.0
    else:
        taken = rise <= 0 or _takes_uphill(own, tables, cycle_end(own, plan) - counts.cycle_start, rise)
    changed = own.genes[:, counts.low : counts.high]
    if taken and len(tables.moves.choices.free):
        for at in range(changed.shape[1]):
            if changed[CURRENT, at] != changed[TRIAL, at]:
                changed[EARLIER, at] = changed[CURRENT, at]
    changed[CURRENT if taken else TRIAL] = changed[TRIAL if taken else CURRENT]
    own.move_weights[TRIED, counts.move] += 1
    if not taken:
        return False
    # By the way in the genome too, or near moves, which are taken most, would crowd out the far ones.
    row = Move(tables.moves.kinds[counts.move])
    way = own.genes.shape[1] * _GUIDED_WAY if row.kind >= NEXT else changed.shape[1]
    own.move_weights[CARRIED, counts.move] += min(abs(rise) / (cooling.temperature or 1.0), 4.0) * math.sqrt(
        way
    )
    cooling.energy, cooling.load = energy, load
    if tables.layout is not None and energy < math.inf:
        graph.adopt(own, tables.moves, tables.layout, records)
    elif tables.moves.joined and tables.learns_neighbours and rise:
        _remember_cuts(own, tables, rng)
    if energy < cooling.cycle_best:
        cooling.cycle_best, cooling.best_phase, own.genes[BEST] = energy, cooling.phase, own.genes[CURRENT]
    return True


def _remember_cuts(own: Walker, tables: Tables, rng: Rng) -> None:
    counts = Counts(own.counts)
    for kinds in tables.moves.kinds:
        if (row := Move(kinds)).kind == JOIN_REVERSING:
            for place in (counts.low, counts.high, row.start + below(rng, row.length)):
                neighbours.remember(own.neighbours, rng, row, own.genes[CURRENT], place)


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


def _propose(own: Walker, tables: Tables, rng: Rng, elite: Elite) -> None:
    cooling = Cooling(own.reals)
    counts = Counts(own.counts)
    counts.trials += 1
    cooling.wait = tables.waits[below(rng, len(tables.waits))]
    if counts.trials % _REFILL_EVERY == 0:
        _fill_roulette(own)
    if counts.trials >= (end := cycle_end(own, elite.plan)):
        begin_cycle(own, tables, rng, elite)
        return
    cooling.phase += (cooling.last_phase - cooling.phase) / max(end - counts.trials, 8)
    trial, moves = own.genes[TRIAL], tables.moves
    counts.move = own.roulette[below(rng, ROULETTE_SLOTS)]
    row = Move(moves.kinds[counts.move])
    if tables.layout is not None and tables.layout.is_shop and row.kind >= NEXT:
        screen = None
        if tables.screens and row.kind != REASSIGN:
            warming = _steering(tables.shares[_level(own)], end - counts.cycle_start, False)
            screen = Screen(tails_of(own, tables.layout), tables.waits, warming)
        if graph.make_guided_move(own, moves, tables.layout, rng, row, screen):
            mend(moves, trial)
            return
        row = Move(moves.kinds[below(rng, moves.blind)])
    if moves.joined and row.kind >= JOIN_REVERSING:
        counts.low, counts.high = neighbours.join(own.neighbours, rng, row, trial)
    else:
        counts.low, counts.high = make_move(moves, rng, row, trial, own.genes[EARLIER], goes_far(own))
    mend(moves, trial)


def _slack(own: Walker, tables: Tables) -> float:
    """A trial that rises by more is sure to be rejected, and nothing is learnt from how much."""
    counts, cooling = Counts(own.counts), Cooling(own.reals)
    is_usual = tables.bounds and not counts.wanders and cooling.temperature > 0 and cooling.energy < math.inf
    return cooling.temperature * cooling.wait if is_usual else math.inf


def _decode(own: Walker, tables: Tables, kept: Kept | None, keys: Array, records: Array) -> None:
    layout, vectors = tables.layout, decoded_vectors(tables.moves, own.genes[TRIAL])
    recorder = None
    if layout is not None:
        recorder, records[:] = Recorder(layout, layout.first.copy(), records), 0
    provide(RESUMES, kept, provide, RECORDS, recorder, decode, tables.decoder_function, vectors, keys, None)


def advance(
    row: int,
    tables: Tables,
    walkers: Walker,
    candidates: Candidates,
    elite: Elite,
    until: int,
    scored: tuple[Array, Array] | None,
) -> bool:
    """Walk until so many trials are made. If the decoder fails, the walker's trial is the genome to blame.

    It works on a copy, so that it can be run again if the decoder needs a larger arena.
    """
    own = Walker(*tuple(part[row].copy() for part in walkers))
    counts = Counts(own.counts)
    rng = cell(np.uint64(counts.rng))
    keys = np.empty(len(own.weights), candidates.keys.dtype)
    records, sound, spans = own.records.copy(), True, tables.moves.spans
    kept = resuming.new(len(spans), own.genes.shape[1]) if tables.resumes else None
    # No states are kept between calls, so the current genome is decoded once more to get them.
    is_behind = (
        tables.resumes and until - counts.trials > _LEAST_TO_RESUME and Cooling(own.reals).energy < math.inf
    )
    trial = own.genes[TRIAL].copy()
    if is_behind:
        own.genes[TRIAL] = own.genes[CURRENT]
    while counts.trials < until:
        if kept is not None:
            resuming.begin(kept, spans, counts.low, counts.high, _slack(own, tables))
        if scored is not None:
            keys[:], records[:] = scored[0][row], scored[1][row]
        elif not (sound := attempt(_decode, own, tables, kept, keys, records)):
            break
        if is_behind:
            own.genes[TRIAL], taken, is_behind = trial, True, False
        else:
            if (energy := energy_of(own, keys, elite)) < math.inf:
                _keep_if_new(own, keys, elite, candidates.genes[row], candidates.keys[row])
            if counts.crossover >= 0:
                judge_child(own, energy)
            taken = _judge(own, tables, elite.plan, rng, energy, records)
            _propose(own, tables, rng, elite)
        if kept is not None and taken:
            resuming.accept(kept)
    counts.rng = np.int64(rng[0])
    for part, changed in zip(walkers, own, strict=True):
        part[row] = changed
    return sound


def take_candidate_counts(row: int, counts: Array, found: Array) -> None:
    found[row], Counts(counts[row]).found = Counts(counts[row]).found, 0
