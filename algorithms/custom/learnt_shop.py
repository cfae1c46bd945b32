"""A user's model whose schedules are those of a plain job shop is searched as one.

The tabu search then moves on the graph that the records have shown. The decoder scores each of its records,
and the search ends as soon as one is worse than the graph says.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from algorithms.adaptive.layout import END, MACHINE, START
from algorithms.adaptive.watching import Look, Watcher, option
from algorithms.fjsp.memetic import MemeticTabu, longer_searches
from algorithms.fjsp.tables import as_walk
from algorithms.run import Run
from instances.errors import InputError
from instances.fjsp.model import FlexibleJobShop
from instances.genes import CHOICES
from instances.times import Array

_DECIMALS = 6


def _durations(records: Array) -> Array:
    return (records[END, :-1] - records[START, :-1]).round(_DECIMALS)


def _is_plain(watcher: Watcher) -> bool:
    """Whether durations are fixed, nothing waits for anything else, and no other gene has a say."""
    choosing, spaces = watcher.choosing, watcher.instance.spaces
    known = watcher.sequencing.vector, choosing and choosing.vector
    if not watcher.is_shop or not watcher.is_makespan or watcher.is_open or spaces[known[0]].before:
        return False
    if any(at not in known and (space.kind != CHOICES or len(space.free)) for at, space in enumerate(spaces)):
        return False
    if choosing and len(np.unique(places := choosing.places[choosing.places >= 0])) < len(places):
        return False

    def fits(look: Look) -> bool:
        foreseen, machines = watcher.foreseen(choosing, look), look.records[MACHINE, :-1]
        ready = np.maximum(look.before(watcher.jobs), look.before(machines))
        return (
            np.array_equal(foreseen[MACHINE, :-1], machines)
            and np.array_equal(_durations(foreseen), _durations(look.records))
            and np.allclose(ready, look.records[START, :-1], rtol=1e-9)
        )

    return all(map(fits, watcher.samples))


class LearntShop(MemeticTabu):
    saved = (*MemeticTabu.saved, "is_useful")
    is_useful, _least_seen = True, math.inf

    def __init__(self, run: Run, watcher: Watcher, walkers: int) -> None:
        self._watcher, order = watcher, watcher.samples[0].order
        self._routes = order[watcher.ranks[order].argsort(kind="stable")]  # By the shop's operation: ours.
        options = watcher.choosing.options if watcher.choosing else watcher.samples[:1]
        slots = np.array([each.records[MACHINE, self._routes] for each in options]).T
        times = np.array([_durations(each.records)[self._routes] for each in options]).T
        self._slots, machines = np.unique(slots, return_inverse=True)
        self._indices = np.zeros((watcher.size, len(self._slots)), int)  # By operation and machine.
        jobs: list[list[list[tuple[int, float]]]] = [[] for _ in range(watcher.ranks[-1] + 1)]
        for operation, (own, needed) in enumerate(zip(machines.reshape(slots.shape), times, strict=True)):
            quickest = {int(own[index]): index for index in needed.argsort(kind="stable")[::-1]}
            self._indices[operation, list(quickest)] = list(quickest.values())
            jobs[watcher.ranks[operation]].append(
                [(at, needed[index].item()) for at, index in quickest.items()]
            )
        shop = FlexibleJobShop(jobs, len(self._slots), objectives="makespan")
        super().__init__(run, MemeticTabu.Parameters(walkers=walkers, **longer_searches(shop)), shop)  # type: ignore[arg-type]

    def _as_ours(self, genomes: Sequence[Array]) -> Iterator[tuple[Array, Array]]:
        for genome in zip(*genomes, strict=True):
            look = self._watcher.look(list(genome))
            machines = self._slots.searchsorted(look.records[MACHINE, self._routes]).clip(
                max=len(self._slots) - 1
            )
            if (self.instance.durations[np.arange(len(machines)), machines] >= 0).all():
                yield self._watcher.ranks[look.order], machines

    def given(self) -> Iterable[tuple[Array, Array]]:
        return self._as_ours(self.run.given)

    def learn_from_others(self) -> None:
        """A record of a GPU's crowd competes for a place in the population, and ends no walk."""
        if self.run.repeatable or len(self.members) < self.parameters.population:
            return
        makespan = round(self.run.archive.values[0, 0] * self.instance.scale)
        if makespan < min(self._least_seen, *self.makespans):
            self._least_seen = makespan
            for genome in self._as_ours(self.run.archive.genomes):
                self.admit(*as_walk(*genome), makespan)

    def report(self, genome: Iterable[Array]) -> int:
        watcher, (order, machines) = self._watcher, as_walk(*genome)
        sequencing, order = watcher.sequencing, self._routes[order]
        theirs = watcher.written(sequencing, watcher.samples[0].genome, order)
        if watcher.choosing:
            at, places, _ = watcher.choosing
            space, chosen = watcher.instance.spaces[at], np.empty(len(order), int)
            chosen[self._routes] = self._indices[np.arange(len(order)), machines]
            index = np.zeros(len(space.counts) + 1, int)
            index[order.argsort() if at == sequencing.beside else places] = chosen
            theirs[at] = option(space, index[:-1])
        value = self.run.evaluate(watcher.instance.narrowed([genes[None] for genes in theirs]))[0, 0]
        self._least_seen = min(self._least_seen, float(value) * self.instance.scale - 0.5)
        promised = self.reported / self.instance.scale
        # At the shop's bound there is nothing more to find there, though the model may have more.
        self.is_useful = bool(value <= promised * (1 + 1e-6) and self.reported > self.instance.lower_bound)
        return self.reported


def learnt_shop(run: Run, watcher: Watcher, walkers: int) -> LearntShop | None:
    try:
        return LearntShop(run, watcher, walkers) if _is_plain(watcher) else None
    except InputError:  # Its times or its size are beyond a built-in shop.
        return None
