"""Searches whose walkers share their time with ever wider beams, and go on from what those find."""

from abc import abstractmethod

import numpy as np

from algorithms.adaptive.annealing import AdaptiveAnnealing
from algorithms.flowshop import beam, iterated_greedy
from algorithms.run import Run, SavedState
from algorithms.walkers import ROUND, WalkerParameters, Walkers
from instances.flowshop.model import FlowShop
from instances.schema import Share
from instances.times import Array

_GROWTH = 4


class BeamHybridParameters(WalkerParameters, frozen=True):
    beam_share: Share | None = None  # Of the time. Left out: more, the larger the instance.


class BeamHybrid(Walkers):
    instance: FlowShop
    saved: tuple[str, ...] = (*Walkers.saved, "walks", "beams", "began")
    # Evaluations for each pair of jobs. These searches price whole neighbourhoods, which is quick but uses up
    # a small count; with fewer, `adaptive` walks instead, one move at a time.
    least_evaluations: float

    def __init__(self, run: Run, parameters: BeamHybridParameters, usual_share: float) -> None:
        super().__init__(run, parameters)
        self._adaptive: AdaptiveAnnealing | None = None
        self._share = (
            usual_share if parameters.beam_share is None or not usual_share else parameters.beam_share
        )

    @staticmethod
    def shop_of(run: Run) -> FlowShop:
        assert isinstance(run.instance, FlowShop)
        return run.instance

    @abstractmethod
    def rule(self) -> Array:
        """A key by which the jobs are sorted for a first sequence."""

    def by_rule(self) -> Array:
        return self.first_genomes([self.rule().argsort(kind="stable").astype(np.int32)[None]])[0]

    @abstractmethod
    def first(self) -> tuple[Array, int]:
        """A sequence that the run has seen, and its value."""

    @abstractmethod
    def new_beam(self, walker: int, width: int) -> beam.Beam: ...

    @abstractmethod
    def grow(self, walker: int, growing: beam.Beam, work: int, allowance: int) -> int:
        """Advance a beam, and return the evaluations used."""

    @abstractmethod
    def best_of_beam(self, walker: int, over: beam.Beam) -> tuple[Array, int] | None:
        """The best sequence of a beam that is over, and its exact value."""

    @abstractmethod
    def local_search(self, walker: int, work: int, allowance: int) -> int:
        """Advance a walk, and return the evaluations used."""

    def _new_adaptive(self) -> AdaptiveAnnealing:
        self._adaptive = AdaptiveAnnealing(self.run, AdaptiveAnnealing.Parameters(walkers=1, guided=False))
        self._adaptive.may_use_device = False
        return self._adaptive

    def start(self) -> None:
        if self.run.allowance < self.least_evaluations * self.instance.jobs**2:
            self.report(rows := self.by_rule())
            self._new_adaptive().begin([rows])
            return
        sequence, value = self.first()
        self.walks = [iterated_greedy.new_walk(sequence, value, self.generator()) for _ in range(self.count)]
        self.beams = [self.new_beam(at, 1 + at // 2) if self._share else None for at in range(self.count)]
        self.began = [0.0] * self.count  # The progress of the run when each beam started.

    def state(self) -> SavedState:
        return {"frugal": self._adaptive.state()} if self._adaptive else super().state()

    def restore(self, saved: SavedState) -> None:
        if "frugal" in saved:
            self._new_adaptive().restore(saved["frugal"])
        super().restore(saved)
        self.walks = [iterated_greedy.Walk(*parts) for parts in saved.get("walks", ())]
        self.beams = [beam.Beam(*parts) if parts else None for parts in saved.get("beams", ())]

    def walk(self, walker: int, allowance: int) -> int:
        work = used = 0
        if growing := self.beams[walker]:
            used = self.grow(walker, growing, work := int(ROUND * self._share), allowance)
        return used + self.local_search(walker, ROUND - work, allowance - used)

    def step(self) -> None:
        if self._adaptive:
            self._adaptive.step()
            return
        for walker, each in enumerate(self.beams):
            if each and beam.is_over(each):
                if found := self.best_of_beam(walker, each):
                    for walk in self.walks:
                        iterated_greedy.adopt(walk, *found)
                self.beams[walker], self.began[walker] = self.next_beam(walker, each), self.run.progress
        super().step()

    def next_beam(self, walker: int, over: beam.Beam) -> beam.Beam | None:
        return self.wider_beam(walker, over, 1)

    def wider_beam(self, walker: int, over: beam.Beam, until: float) -> beam.Beam | None:
        """An unfinished beam gives nothing, so the last one is as wide as the budget up to `until` allows."""
        width, now = over.nodes.shape[1], self.run.progress
        affordable = 0.8 * (until - now) / max(now - self.began[walker], 1e-9)
        wider = min(
            int(width * (affordable if affordable < _GROWTH * (1 + _GROWTH / 2) else _GROWTH)),
            beam.widest(self.instance),
        )
        return self.new_beam(walker, wider) if wider > width else None

    def found(self, walker: int) -> tuple[int, list[Array]]:
        sequences, numbers, _ = self.walks[walker]
        return iterated_greedy.State(numbers).best, [sequences[iterated_greedy.BEST]]
