"""How thousands of short walks make one search: between rounds, each walker meets a random rival.

If it is the worse, it takes the rival's genome, or a child of that and a third walker's. It also averages
their temperatures and what they have learnt of the moves, so the crowd cools together, and learns from all
its trials. Nothing leaves the device.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.adaptive import crossovers
from algorithms.adaptive.cycles import OWN_UNTIL
from algorithms.adaptive.moves import mend
from algorithms.adaptive.state import CURRENT, TRIAL, Cooling, Counts, Elite, Tables, Walker
from algorithms.randomness import below, uniform
from compiler.numba.memory import cell
from instances.times import Array

_ENERGY, _TEMPERATURE = range(2)
_CROSSED = 0.05


class Shown(NamedTuple):
    """By walker: what its rivals read. They cannot read its own state, which it changes meanwhile."""

    genes: Array
    reals: Array
    move_weights: Array


def show(row: int, tables: Tables, walkers: Walker, shown: Shown) -> None:
    cooling = Cooling(walkers.reals[row])
    shown.genes[row], shown.move_weights[row] = walkers.genes[row, CURRENT], walkers.move_weights[row]
    shown.reals[row, _ENERGY], shown.reals[row, _TEMPERATURE] = cooling.energy, cooling.temperature
    if tables.layout is not None:
        shown.reals[row, _ENERGY] += tables.layout.thrift * cooling.load


def mingle(row: int, tables: Tables, walkers: Walker, shown: Shown, elite: Elite) -> None:
    counts, cooling = Counts(walkers.counts[row]), Cooling(walkers.reals[row])
    rng, trial = cell(np.uint64(counts.rng)), walkers.genes[row, TRIAL]
    rival = below(rng, len(shown.genes))
    if cooling.temperature and (theirs := shown.reals[rival, _TEMPERATURE]):
        cooling.temperature = math.sqrt(cooling.temperature) * math.sqrt(theirs)
    weights = walkers.move_weights[row]
    for kind in range(2):
        for move in range(weights.shape[1]):
            weights[kind, move] = (weights[kind, move] + shown.move_weights[rival, kind, move]) / 2
    # The run's best may be the host's. Any earlier, it would soon be all that the crowd holds.
    takes_best = row == 0 and counts.trials > OWN_UNTIL * elite.plan.last_trial
    if takes_best or shown.reals[rival, _ENERGY] < shown.reals[row, _ENERGY]:
        trial[:] = elite.genes[0] if takes_best else shown.genes[rival]
        if not takes_best and uniform(rng) < _CROSSED:
            other, kind = shown.genes[below(rng, len(shown.genes))].copy(), below(rng, crossovers.KINDS)
            crossovers.cross(tables.moves, rng, kind, 0.1 + 0.4 * uniform(rng), trial, other)
            mend(tables.moves, trial)
        cooling.energy, counts.low, counts.high = math.inf, 0, len(trial)  # So that it is taken as it is.
    counts.rng = np.int64(rng[0])
