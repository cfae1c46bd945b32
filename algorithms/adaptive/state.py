"""What a walker holds, and what it is handed."""

from typing import NamedTuple

import numpy as np

from algorithms.adaptive.layout import Layout
from algorithms.adaptive.moves import Moves
from compiler.numba.structs import Struct
from instances.decoder_function import DecoderFunction
from instances.times import Array

CURRENT, TRIAL, EARLIER, BEST = range(4)
TRIED, CARRIED = range(2)
LEVELS, ROULETTE_SLOTS = 32, 128
# The rows of a walker's `graph`. The first two links are also the sides on which two operations can meet.
BY_MACHINE, BY_JOB, ORDER, PATH = range(4)
GRAPH_ROWS = 4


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
    cycle_start: int
    members: int  # Of its pool.
    founded: int  # 1 once the pool has been full.
    parent: int  # The member that this cycle's best competes with, or -1.
    crossover: int  # The kind that made the trial, or -1.
    effort: int  # Whether the cycle is short, middling or long.
    linked: int  # 1 if the graph's links are those of the current genome.
    path_length: int  # 0 if none is known.
    path_kind: int


class Cooling(Struct):
    """Its real numbers. A phase is a place among the levels, from 0 to 1."""

    energy: float
    temperature: float
    phase: float
    last_phase: float  # Where the cycle ends.
    best_phase: float
    cycle_best: float
    record: float
    wait: float  # The temperatures by which the trial may rise.
    load: float  # The current genome's recorded work.
    parents: float  # The mean energy of the trial's parents.
    loss: float  # What a child usually loses against that.


class Tables(NamedTuple):
    moves: Moves
    decoder_function: DecoderFunction | None  # Without one, the host scores each trial.
    layout: Layout | None
    shares: Array  # By level of a cycle: that of the uphill moves which is to be taken.
    waits: Array  # Draws from the exponential distribution.
    resumes: bool  # Whether a trial is only decoded from where it differs.
    bounds: bool  # Whether the decoder's own result is the energy, so that a bound of it can reject a trial.
    learns_neighbours: int  # 0 if the data tells them.
    screens: bool  # Whether guided moves are estimated before they are tried.


class Walker(NamedTuple):
    """With one more axis in front, all walkers."""

    genes: Array  # Current, trial, what each place held before, and the cycle's best.
    counts: Array
    reals: Array
    weights: Array  # Of the objectives.
    temperatures: Array  # The latest at each level.
    move_weights: Array  # Tried and carried, by move.
    roulette: Array  # Moves, each as often as it deserves.
    neighbours: Array  # By an order's value: some that have lately stood beside it.
    pool: Array  # Genomes.
    energies: Array  # Theirs.
    crossover_merits: Array
    debts: Array  # By effort: the trials spent on it, of which those that paid are mostly forgiven.
    records: Array  # The current genome's, by `layout.START` and so on, and by operation.
    graph: Array  # By `ORDER` and so on, and by place.


class Candidates(NamedTuple):
    """By walker and slot: what it has found in this round that nothing known dominates."""

    genes: Array
    keys: Array


class Plan(NamedTuple):
    """How a walker is to spend its budget."""

    last_trial: int  # The number at which that is expected to end.
    members: int  # Those that its pool starts with. With none, it only restarts.
    cycle: int  # The trials of a middling cycle with a pool, and otherwise the most that a cycle may have.
    warmest: float  # No cycle starts before this phase.


class Elite(NamedTuple):
    """The run's best, as the round began."""

    genes: Array
    keys: Array
    least: Array  # By objective.
    scale: Array
    plan: Plan
