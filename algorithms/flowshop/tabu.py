"""The tabu searches of Jin, Song and Wu (2007). Move (a, b) takes the job at a and puts it at b."""

from typing import Annotated, Any, ClassVar, NamedTuple

import msgspec
import numpy as np

from algorithms.flowshop.blocks import (
    find_heads,
    find_path,
    find_tails,
    makespan_at,
    move_bound,
    path_without,
    raise_bounds,
)
from algorithms.flowshop.device_neighbourhood import NO_MOVE, DeviceNeighbourhood, Move
from algorithms.flowshop.neh import first_sequence
from algorithms.run import Run, Stop
from algorithms.search import Search
from algorithms.sequences import copy, fill
from compiler.numba.jit import aligned_copy, kernel, routine
from compiler.numba.memory import raw
from cpu_fallback.flowshop.insertion import new_scan, scan_window
from cpu_fallback.flowshop.transposition import LANES
from instances.flowshop.model import FlowShop
from instances.schema import Record
from instances.times import Array

# How moves are priced: by the vector scan, or from the heads and tails of each job in turn, or of any job.
_SCANNED, _IN_TURN, _ALONE = range(3)


class _Work(NamedTuple):
    times: Array
    path: Array
    block_ends: Array  # By machine: the first gap past its block.
    lengths: Array  # By position: that of the path without the job.
    reach: Array  # By position: the first and last position that the job may go to.
    bounds: Array
    least: Array  # By position: the least makespan of the job's moves that were priced.
    heads: Array
    tails: Array  # Those of the whole sequence, then those without one job.


class TabuAll(Search):
    """TS_All: tabu search from NEH, over the whole insertion neighbourhood."""

    instance: FlowShop

    class Parameters(Record, frozen=True):
        tabu_length: Annotated[int, msgspec.Meta(ge=0, le=10_000)] = 8
        scalar: bool = False  # Price one move at a time, as in the paper. The moves made are the same.

    parameters: Parameters
    saved = ("sequence", "tabu")
    warm_starts = True
    pruning: ClassVar[int] = 0

    def __init__(self, run: Run, parameters: Parameters) -> None:
        super().__init__(run, parameters)
        jobs, machines = self.instance.ticks.shape
        shapes = (
            jobs + 1,
            machines,
            jobs,
            (jobs, 2),
            jobs,
            jobs,
            (jobs + 1, machines),
            (2, jobs + 1, machines),
        )
        self._work = _Work(
            aligned_copy(self.instance.ticks), *(np.zeros(shape, np.int64) for shape in shapes)
        )
        self._scan = new_scan(self.instance)
        # A neighbourhood is about the work of three decodes a job.
        place = run.scorer.executor(3 * jobs if self.pruning < 2 and not parameters.scalar else 0)
        self._on_device = DeviceNeighbourhood(place, self.instance.ticks) if place.on_device else None
        self.tabu: list[list[int]] = []

    def start(self) -> None:
        self.sequence = first_sequence(self.run, self.instance, self._scan)[0]

    def step(self) -> None:
        run, sequence = self.run, self.sequence
        while not (move := (self.pruning and self._best_move(self.pruning)) or self._best_move(0)):
            del self.tabu[0]  # Every move is tabu, which only happens with very few jobs.
        makespan, a, b = move
        self.tabu.append(sequence[a : a + 2].tolist() if a < b else sequence[a - 1 : a + 1].tolist())
        del self.tabu[: max(len(self.tabu) - self.parameters.tabu_length, 0)]
        self.sequence = np.insert(np.delete(sequence, a), b, sequence[a])
        run.offer([self.sequence[None]], np.array([[makespan]]))

    def _best_move(self, pruning: int) -> list[int] | None:
        """The first move that beats the best makespan known, or else the best that is not tabu or pruned."""
        run, sequence, jobs = self.run, self.sequence, self.instance.jobs
        if not run.allowance:
            raise Stop("max_evaluations")
        known, best = int(run.archive.values[0, 0]), np.array([NO_MOVE, 0, 0, 0])
        scalar = self.parameters.scalar
        _analyse(self._work, sequence, np.array(self.tabu, np.int64).reshape(-1, 2), pruning, scalar)
        if self._on_device:
            move = self._on_device.best_move(
                sequence, self._work.reach, self._work.lengths, self._work.path, pruning, known
            )
            if Move(move).evaluated <= run.allowance:  # The host does the one in which the budget ends.
                run.evaluations += int(Move(move).evaluated)
                return move[:-1].tolist() if Move(move).makespan < NO_MOVE else None
        for first in range(0, jobs, LANES):
            count = min(LANES, jobs - first)
            if not scalar:
                scan_window(self._scan, sequence, jobs, first, count, first == 0)
            _choose(
                self._work,
                sequence,
                self._scan.makespans,
                first,
                count,
                pruning,
                scalar,
                known,
                run.allowance,
                best,
            )
            run.evaluations += int(Move(best).evaluated)
            if Move(best).makespan < known:
                break
            run.poll()
        if pruning == 2 and not scalar and Move(best).makespan >= known:
            _settle(self._work, sequence, self._scan.makespans, known, best)
        return best[:-1].tolist() if Move(best).makespan < NO_MOVE else None


class TabuBlock1(TabuAll):
    """TS_Block1: the same, without the moves whose block bound cannot beat the best known."""

    pruning = 1


class TabuBlock2(TabuAll):
    """TS_Block2: the bounds are also raised from the blocks of each neighbour that is evaluated."""

    pruning = 2


@kernel
def _analyse(work: _Work, sequence: Array, tabu: Array, pruning: int, scalar: bool) -> None:
    jobs, position = len(sequence), work.bounds
    for a in range(jobs):
        position[sequence[a]] = a
        work.reach[a, 0], work.reach[a, 1] = 0, jobs - 1
    for pair in range(len(tabu)):  # The first job of a pair may not get ahead of the second again.
        behind, ahead = position[tabu[pair, 0]], position[tabu[pair, 1]]
        if ahead < behind:
            work.reach[ahead, 1] = min(work.reach[ahead, 1], behind - 1)
            work.reach[behind, 0] = max(work.reach[behind, 0], ahead + 1)
    if pruning:
        find_heads(work.times, sequence, work.heads, 0, jobs)
        find_path(work.heads, work.path)
        for gap in range(jobs + 1):
            work.block_ends[work.path[gap]] = gap + 1
        for a in range(jobs):
            work.lengths[a] = path_without(work.times, sequence, work.path, work.heads[jobs, -1], a)
    if scalar:
        find_tails(work.times, sequence, work.tails[0], jobs - 1, jobs)
        copy(work.tails[0, 1:], work.tails[1])


@routine
def _best_place(
    work: _Work, sequence: Array, makespans: Array, a: int, way: int, pruning: int, known: int, allowance: int
) -> tuple[int, int, int]:
    """The least makespan of the moves of job a, its place, and the moves priced."""
    jobs, job_times, length = len(sequence), work.times[sequence[a]], work.lengths[a]
    b = work.reach[a, 0] - 1
    last = work.reach[a, 1]
    least = NO_MOVE
    place = 0
    evaluated = 0
    while b < last and least >= known and evaluated < allowance:
        b += 1
        if b == a or b == a - 1:
            continue
        if pruning and move_bound(job_times, work.path, length, a, b) >= known:
            end = work.block_ends[work.path[b + (b > a)]]  # The bound is the same in the whole block.
            b = max(b, end - 1 - (end - 1 > a))
            continue
        if way != _SCANNED and not evaluated:
            find_heads(work.times, sequence, work.heads, a if way == _IN_TURN else 0, a)
            find_tails(work.times, sequence, work.tails[1], a - 1 if way == _IN_TURN else jobs - 2, a)
            fill(work.bounds, 0)
        if way == _SCANNED:
            makespan: Any = np.int64(raw(makespans)[b * LANES + a % LANES])
        elif pruning < 2:
            makespan = makespan_at(job_times, work.heads, work.tails[1], b)
        elif work.bounds[b] < known:
            makespan = raise_bounds(job_times, work.heads, work.tails[1], b, work.bounds)
        else:
            continue
        evaluated += 1
        if makespan < least:
            least, place = makespan, b
    return least, place, evaluated


@kernel
def _choose(
    work: _Work,
    sequence: Array,
    makespans: Array,
    first: int,
    count: int,
    pruning: int,
    scalar: bool,
    known: int,
    allowance: int,
    chosen: Array,
) -> None:
    best = Move(chosen)
    best.evaluated = 0
    way = _IN_TURN if scalar else _SCANNED
    for a in range(first, first + count):
        if scalar and a:  # Row a of the heads, which the last job left without itself.
            find_heads(work.times, sequence[:a], work.heads, a - 1, a)
        work.least[a], place, evaluated = _best_place(
            work, sequence, makespans, a, way, pruning, known, allowance - best.evaluated
        )
        best.evaluated += evaluated
        if work.least[a] < best.makespan:
            best.makespan, best.source, best.target = work.least[a], a, place
        if best.makespan < known:
            return


@kernel
def _settle(work: _Work, sequence: Array, makespans: Array, known: int, chosen: Array) -> None:
    """Block2's move, after a scan with Block1's bounds found none that beats `known`.

    More pruning only takes moves away, so only the jobs whose best move could still win need to be traced.
    """
    best = Move(chosen)
    best.makespan = NO_MOVE
    while True:
        a = 0
        for other in range(len(sequence)):
            a = other if work.least[other] < work.least[a] else a
        if work.least[a] == NO_MOVE or (work.least[a], a) > (best.makespan, best.source):
            return
        least, place, _ = _best_place(
            work, sequence, makespans, a, np.int64(_ALONE), np.int64(2), known, np.int64(NO_MOVE)
        )
        work.least[a] = NO_MOVE
        if (least, a) < (best.makespan, best.source):
            best.makespan, best.source, best.target = least, a, place
