"""One sequence's insertion neighbourhood, spread over a device: a thread for each job and direction.

It chooses what `tabu._choose` does on the host, and counts the same evaluations.
"""

from typing import NamedTuple

import numpy as np

from algorithms.flowshop.blocks import find_heads, find_tails, move_bound
from compiler.ir import Frozen
from compiler.numba.structs import Struct
from compiler.runtime.executor import Executor
from instances.times import Array

NO_MOVE = 2**62
# The rows of a plan, by position.
_JOB, _FIRST, _LAST, _LENGTH, _PATH = range(5)


class Move(Struct):
    makespan: int
    source: int
    target: int
    evaluated: int  # The moves that were priced to find it.


class _Tables(NamedTuple):
    heads: Array
    tails: Array
    moves: Array  # Each thread's choice, and then that of all.


def _sweep(row: int, times: Array, plan: Array, tables: _Tables) -> None:
    jobs = len(times)
    if row == 0:
        find_heads(times, plan[_JOB, :jobs], tables.heads, 0, jobs)
    else:
        find_tails(times, plan[_JOB, :jobs], tables.tails, jobs - 1, jobs)


def _price(row: int, times: Array, plan: Array, tables: _Tables, prunes: int, known: int) -> None:
    """Moving earlier is moving later in the mirrored shop, where heads and tails change places."""
    (jobs, machines), (a, later) = times.shape, divmod(row, 2)
    moved = times[plan[_JOB, a]]
    step = 2 * later - 1
    first = plan[_FIRST, a]
    last = plan[_LAST, a]
    free, makespans = (tables.heads[a] if later else tables.tails[a + 1]).copy(), np.empty(jobs, np.int64)
    for b in range(a + step, (last if later else first) + step, step):
        passed, rest = times[plan[_JOB, b]], tables.tails[b + 1] if later else tables.heads[b]
        head = end = makespan = 0
        for turn in range(machines):
            k = turn if later else machines - 1 - turn
            free[k] = head = max(head, free[k]) + passed[k]
            end = max(end, head) + moved[k]
            makespan = max(makespan, end + rest[k])
        makespans[b] = makespan
    least, chosen, evaluated = NO_MOVE, 0, 0
    for b in range(a + 1 if later else first, last + 1 if later else a - 1):
        if least >= known and not (
            prunes and move_bound(moved, plan[_PATH], plan[_LENGTH, a], a, b) >= known
        ):
            least, chosen, evaluated = (
                min(least, makespans[b]),
                b if makespans[b] < least else chosen,
                evaluated + 1,
            )
    move = Move(tables.moves[row])
    move.makespan, move.source, move.target, move.evaluated = least, a, chosen, evaluated


def _reduce(_: int, moves: Array, known: int) -> None:
    best, evaluated = 0, 0
    for row in range(len(moves) - 1):
        best = row if Move(moves[row]).makespan < Move(moves[best]).makespan else best
        evaluated = evaluated + Move(moves[row]).evaluated
        if Move(moves[best]).makespan < known:
            break
    moves[-1] = moves[best]
    Move(moves[-1]).evaluated = evaluated


class DeviceNeighbourhood:
    def __init__(self, executor: Executor, times: Array) -> None:
        self._executor, self._times, (jobs, machines) = (
            executor,
            Frozen(np.ascontiguousarray(times)),
            times.shape,
        )
        shapes = (jobs + 1, machines), (jobs + 1, machines), (2 * jobs + 1, 4)
        self._tables = _Tables(*(executor.put(np.zeros(shape, np.int64)) for shape in shapes))
        self._plan = np.zeros((5, jobs + 1), np.int64)

    def best_move(
        self, sequence: Array, reach: Array, lengths: Array, path: Array, prunes: int, known: int
    ) -> Array:
        executor, jobs, cost = self._executor, len(sequence), self._times.value.size
        self._plan[:_PATH, :jobs], self._plan[_PATH] = (sequence, *reach.T, lengths), path
        given = self._times, executor.put(self._plan), self._tables
        executor.run(_sweep, 2, cost, *given)
        executor.run(_price, 2 * jobs, 2 * cost, *given, prunes, known)
        executor.run(_reduce, 1, jobs, self._tables.moves, known)
        return executor.get(self._tables.moves[-1])
