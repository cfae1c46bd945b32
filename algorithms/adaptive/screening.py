"""An estimate of the makespan after a move within a block (Balas and Vazacopoulos 1998).

A crowd's walker has few trials, so it spends none on a move that the estimate would reject. That costs a
device little: its threads already wait for any neighbour whose trial was taken. No value comes from here.
"""

from typing import NamedTuple

import numpy as np

from algorithms.adaptive.layout import END, MACHINE, START, Layout
from algorithms.adaptive.state import BY_JOB, BY_MACHINE, ORDER, PATH, Cooling, Walker
from algorithms.randomness import Rng, below
from instances.times import Array


class Screen(NamedTuple):
    tails: Array  # By side and place: the longest chain of work that begins with the next on that side.
    waits: Array
    warming: float  # What a rejected move multiplies the temperature by.


def tails_of(own: Walker, layout: Layout) -> Array:
    """Only recorded work counts, so a model with changeovers or delays has fewer moves screened out."""
    order, records = own.graph[ORDER], own.records
    tails = np.empty((2, len(order)), records.dtype)
    on_machine, of_job = np.zeros(layout.machines, records.dtype), np.zeros(len(layout.first), records.dtype)
    for place in range(len(order) - 1, -1, -1):
        operation = order[place]
        machine, job = int(records[MACHINE, operation]), layout.jobs[operation]
        tails[BY_MACHINE, place], tails[BY_JOB, place] = on_machine[machine], of_job[job]
        time = records[END, operation] - records[START, operation]
        on_machine[machine] = of_job[job] = time + max(on_machine[machine], of_job[job])
    return tails


def _end_of(own: Walker, place: int) -> float:
    return float(own.records[END, own.graph[ORDER, place]]) if place >= 0 else 0.0


def estimate(own: Walker, tails: Array, side: int, first: int, last: int, delays: bool) -> float:
    """The longest path through a stretch of the critical path, which runs backward from `first` to `last`.

    Its earliest operation goes to the end if it `delays`, and otherwise its latest to the front.
    """
    graph, size = own.graph, last - first + 1
    end, longest = _end_of(own, graph[side, graph[PATH, last]]), 0.0
    for step in range(size):
        place = graph[PATH, last - (step + (1 if delays else size - 1)) % size]
        time = _end_of(own, place) - own.records[START, graph[ORDER, place]]
        end = max(end, _end_of(own, graph[1 - side, place])) + time
        longest = max(longest, end + tails[1 - side, place])
    return max(longest, end + tails[side, graph[PATH, first]])


def passes(own: Walker, screen: Screen, rng: Rng, makespan: float) -> bool:
    """If not, the move counts as a rejected trial would, and the next one is judged afresh."""
    cooling = Cooling(own.reals)
    if not cooling.temperature or makespan - cooling.energy <= cooling.temperature * cooling.wait:
        return True
    cooling.temperature *= screen.warming
    cooling.wait = screen.waits[below(rng, len(screen.waits))]
    return False
