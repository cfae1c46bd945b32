"""One sequence's insertion neighbourhood, spread over a device: a thread for each job and direction.

It chooses what `tabu._choose` does on the host, and counts the same evaluations.
"""

from typing import NamedTuple

import numpy as np

from algorithms.flowshop.blocks import find_heads, find_tails, move_bound
from cpu_fallback.toolkit.language.arguments import Fixed
from cpu_fallback.toolkit.workplace import Workplace
from instances.times import Array

# The fields of a chosen move.
MAKESPAN, FROM, TO, EVALUATED = range(4)
NO_MOVE = 2**62
# The rows of a plan, by position.
_JOB, _FIRST, _LAST, _LENGTH, _PATH = range(5)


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
    moved, step, first, last = times[plan[_JOB, a]], 2 * later - 1, plan[_FIRST, a], plan[_LAST, a]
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
    move = tables.moves[row]
    move[MAKESPAN], move[FROM], move[TO], move[EVALUATED] = least, a, chosen, evaluated


def _reduce(_: int, moves: Array, known: int) -> None:
    best, evaluated = 0, 0
    for row in range(len(moves) - 1):
        best = row if moves[row, MAKESPAN] < moves[best, MAKESPAN] else best
        evaluated = evaluated + moves[row, EVALUATED]
        if moves[best, MAKESPAN] < known:
            break
    moves[-1] = moves[best]
    moves[-1, EVALUATED] = evaluated


class Spread:
    def __init__(self, place: Workplace, times: Array) -> None:
        self._place, self._times, (jobs, machines) = place, Fixed(np.ascontiguousarray(times)), times.shape
        shapes = (jobs + 1, machines), (jobs + 1, machines), (2 * jobs + 1, 4)
        self._tables = _Tables(*(place.put(np.zeros(shape, np.int64)) for shape in shapes))
        self._plan = np.zeros((5, jobs + 1), np.int64)

    def best_move(
        self, sequence: Array, reach: Array, lengths: Array, path: Array, prunes: int, known: int
    ) -> Array:
        place, jobs, cost = self._place, len(sequence), self._times.value.size
        self._plan[:_PATH, :jobs], self._plan[_PATH] = (sequence, *reach.T, lengths), path
        given = self._times, place.put(self._plan), self._tables
        place.run(_sweep, 2, cost, *given)
        place.run(_price, 2 * jobs, 2 * cost, *given, prunes, known)
        place.run(_reduce, 1, jobs, self._tables.moves, known)
        return place.get(self._tables.moves[-1])
