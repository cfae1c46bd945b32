"""The no-wait flow shop as an asymmetric travelling salesman problem.

A job starts a fixed time after the one before it, and one more city closes the tour. The assignment
relaxation gives a first tour by patching (Karp 1979), and reduced costs that say which arcs are worth
trying. Iterated local search then exchanges neighbouring segments, which reverses none.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.randomness import below
from algorithms.run import SavedState
from algorithms.sequences import copy
from algorithms.walkers import ROUND, WalkerParameters, Walkers
from compiler.numba.jit import aligned_copy, inline, kernel, routine
from compiler.numba.memory import raw
from cpu_fallback.flowshop.translated import start_gaps
from instances.flowshop.model import BUFFERED, FlowShop
from instances.times import Array

_MOST_JOBS, _NEIGHBOURS, _FAR = 2000, 12, 2**60
_ASSIGNMENT_SECONDS = 4e-10  # Roughly, for each city cubed. It cannot be interrupted.
_TRIAL, _CURRENT, _BEST = range(3)


class _Walk(NamedTuple):
    tours: Array
    lengths: Array
    rng: Array


class _Map(NamedTuple):
    costs: Array  # Reduced, so a tour's differ from its makespan by a constant.
    near: Array


class _Scratch(NamedTuple):
    places: Array
    waiting: Array  # A stack of the cities whose arcs have changed; its height comes first.
    is_waiting: Array
    moved: Array


class Tour(Walkers):
    """The no-wait makespan as a travelling salesman problem: an assignment, patched and then improved."""

    instance: FlowShop
    Parameters = WalkerParameters
    saved = (*Walkers.saved, "walks")

    @staticmethod
    def misses(shop: FlowShop) -> list[str]:
        found = [each for each in shop.features if each not in ("no-wait flow", "changeovers")]
        large = shop.jobs > _MOST_JOBS or shop.horizon * shop.jobs >= 2**52
        return (
            found + ["buffered flow"] * (shop.flow == BUFFERED) + ["so many jobs or such long times"] * large
        )

    def _prepare(self) -> Array | None:
        """Make the map, and return the assignment, unless there is no time to solve it."""
        costs, count = start_gaps(self.instance), self.instance.jobs + 1
        np.fill_diagonal(costs, _FAR)
        if _ASSIGNMENT_SECONDS * count**3 < (self.run.budget.time_limit or math.inf) / 3:
            following, reduced = _assignment(costs)
        else:  # Its first step gives weaker prices.
            following, reduced = None, costs - costs.min(axis=1, keepdims=True)
            reduced -= reduced.min(axis=0)
        cities = np.arange(count)
        self._bound = int((costs - reduced)[cities, np.roll(cities, 1)].sum())
        near = reduced.argsort(axis=1, kind="stable")[:, : min(_NEIGHBOURS, count - 1)]
        self._map = _Map(aligned_copy(reduced), aligned_copy(near))
        self._scratch = [_Scratch(*np.zeros((4, count + 1), np.int64)) for _ in range(self.count)]
        return following

    def start(self) -> None:
        following = self._prepare()
        first = (
            _nearest_neighbours(self._map.costs)
            if following is None
            else _patched(self._map.costs, following)
        )
        (rows,) = self.first_genomes([first[None]])
        length, tour = self.report(rows) - self._bound, [*rows[0], self.instance.jobs]
        self.walks = [
            _Walk(aligned_copy([tour] * 3), aligned_copy([length] * 3), self.generator())
            for _ in range(self.count)
        ]

    def restore(self, saved: SavedState) -> None:
        super().restore(saved)
        self.walks = [_Walk(*parts) for parts in saved.get("walks", ())]
        if self.walks:
            self._prepare()
        for tours, lengths, _ in self.walks:  # With more time, the prices may be others.
            lengths[:] = self._map.costs[tours, np.roll(tours, -1, axis=1)].sum(axis=1)

    def walk(self, walker: int, allowance: int) -> int:
        slack = max(self.instance.ticks.mean() * 0.25 * (1 - self.run.progress), 0)
        return _advance(self._map, self.walks[walker], self._scratch[walker], int(slack), ROUND, allowance)

    def found(self, walker: int) -> tuple[int, list[Array]]:
        tour = self.walks[walker].tours[_BEST]
        return self._bound + self.walks[walker].lengths[_BEST], [np.roll(tour, -tour.argmax())[1:]]


def _assignment(costs: Array) -> tuple[Array, Array]:
    """Each city's successor, and costs that are 0 there and nowhere less."""
    from scipy.optimize import linear_sum_assignment

    following = linear_sum_assignment(np.where(costs < _FAR, costs, np.inf))[1]
    extra, prices = costs - costs[np.arange(len(costs)), following][:, None], np.zeros(len(costs), np.int64)
    changed = np.arange(len(costs))
    while changed.size:  # Bellman and Ford's shortest paths.
        lower = np.minimum(prices, (extra[changed] + prices[following[changed], None]).min(axis=0))
        changed, prices = np.flatnonzero((lower < prices)[following]), lower
    return following, extra + prices[following, None] - prices


def _nearest_neighbours(costs: Array) -> Array:
    taken, tour = np.zeros(len(costs), np.int64), [len(costs) - 1]
    for _ in range(len(costs) - 1):
        taken[tour[-1]] = _FAR
        tour.append(int((costs[tour[-1]] + taken).argmin()))
    return np.array(tour[1:], np.int32)


def _patched(costs: Array, following: Array) -> Array:
    """The sequence from joining the cycles, each time by the cheapest exchange of two successors."""
    following, cities = following.copy(), np.arange(len(following))
    while True:
        tour = [following[-1]]
        while tour[-1] != cities[-1]:
            tour.append(following[tour[-1]])
        if len(tour) == len(cities):
            return np.array(tour[:-1], np.int32)
        ours, theirs = np.array(tour), np.setdiff1d(cities, tour)
        extra = costs[np.ix_(ours, following[theirs])] + costs[np.ix_(theirs, following[ours])].T
        a, b = np.unravel_index((extra - costs[ours, following[ours], None]).argmin(), extra.shape)
        following[[ours[a], theirs[b]]] = following[[theirs[b], ours[a]]]


@inline
def _at(tour: Array, place: int) -> int:
    return raw(tour)[place - len(tour) * (place >= len(tour)) + len(tour) * (place < 0)]


@inline
def _ahead(scratch: _Scratch, count: int, origin: int, city: int) -> int:
    steps = raw(scratch.places)[city] - origin
    return steps + count * (steps <= 0)


@routine
def _exchange(costs: Array, tour: Array, scratch: _Scratch, origin: int, second: int, stop: int) -> int:
    """Swap the segments that start 1 and `second` steps after `origin`. Returns the change in length."""
    a = _at(tour, origin)
    after_a = _at(tour, origin + 1)
    b = _at(tour, origin + second - 1)
    after_b = _at(tour, origin + second)
    c, after_c, count = _at(tour, origin + stop - 1), _at(tour, origin + stop), len(tour)
    for step in range(1, stop):
        scratch.moved[step + (stop - second if step < second else 1 - second)] = _at(tour, origin + step)
    for step in range(1, stop):
        place = origin + step - count * (origin + step >= count)
        tour[place], scratch.places[scratch.moved[step]] = scratch.moved[step], place
    for city in (a, b, c):
        if not scratch.is_waiting[city]:
            scratch.waiting[0] += 1
            scratch.waiting[scratch.waiting[0]], scratch.is_waiting[city] = city, 1
    return (
        costs[a, after_b]
        + costs[b, after_c]
        + costs[c, after_a]
        - costs[a, after_a]
        - costs[b, after_b]
        - costs[c, after_c]
    )


@routine
def _improve(known: _Map, tour: Array, scratch: _Scratch, a: int) -> int:
    costs = known.costs
    origin = scratch.places[a]
    count = len(tour)
    after_a = _at(tour, origin + 1)
    for after_b in known.near[a]:
        first_gain = costs[a, after_a] - costs[a, after_b]
        if first_gain <= 0:
            break
        second = _ahead(scratch, count, origin, after_b)
        b = _at(tour, origin + second - 1)
        for after_c in known.near[b]:
            gain = first_gain + costs[b, after_b] - costs[b, after_c]
            if gain <= 0:
                break
            stop = _ahead(scratch, count, origin, after_c)
            c = _at(tour, origin + stop - 1)
            if stop > second and gain + costs[c, after_c] > costs[c, after_a]:
                return _exchange(costs, tour, scratch, origin, second, stop)
    return 0


@kernel
def _advance(known: _Map, walk: _Walk, scratch: _Scratch, slack: int, work: int, allowance: int) -> int:
    """Kick and descend for `work` nanoseconds or so. An evaluation is one such trial."""
    (tours, lengths, rng), count, used = walk, walk.tours.shape[1], 0
    tour, near = tours[_TRIAL], known.near
    while work > 0 and used < allowance:
        used, work, length = used + 1, work - 4 * count - 200, lengths[_CURRENT]
        copy(tours[_CURRENT], tour)
        for place in range(count):
            scratch.places[tour[place]] = place
        city = below(rng, count)
        for _ in range(2 + below(rng, 3)):
            origin = scratch.places[city]
            second = _ahead(scratch, count, origin, near[city, below(rng, near.shape[1])])
            city = _at(tour, origin + second - 1)
            stop = _ahead(scratch, count, origin, near[city, below(rng, near.shape[1])])
            if 1 < min(second, stop) < max(second, stop):
                length += _exchange(known.costs, tour, scratch, origin, min(second, stop), max(second, stop))
        while scratch.waiting[0]:
            city = scratch.waiting[scratch.waiting[0]]
            scratch.waiting[0], scratch.is_waiting[city] = scratch.waiting[0] - 1, 0
            change = _improve(known, tour, scratch, city)
            length += change
            work -= 150 + (change < 0) * 2 * count
        for row, most in (
            (_BEST, lengths[_BEST]),
            (_CURRENT, max(lengths[_CURRENT], lengths[_BEST] + slack)),
        ):
            if length <= most:
                lengths[row] = length
                copy(tour, tours[row])
    return used
