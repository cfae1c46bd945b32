"""The default flow shop search: ever wider beams, with iterated greedy after each."""

from typing import Any

import numpy as np

from algorithms.flowshop import beam, greedy
from algorithms.flowshop.neh import construct
from algorithms.run import Run
from algorithms.walkers import ROUND, WalkerParameters, Walkers
from cpu_fallback.flowshop.insertion import new_scan
from cpu_fallback.flowshop.plain import completions
from instances.schema import Amount, Count, Share
from instances.times import Array

_GROWTH = 4


class BeamGreedy(Walkers):
    """Bidirectional beam search of growing width, and iterated greedy from what each beam finds."""

    class Parameters(WalkerParameters, frozen=True):
        beam_share: Share = 0.8
        removed: Count = 2
        temperature: Amount = 0.7
        g0: float = 0.0
        g1: float = 1.0

    saved = ("walks", "beams", "began")

    def __init__(self, run: Run, parameters: Any) -> None:
        super().__init__(run, parameters)
        shop = self.instance
        self._scans = [new_scan(shop) for _ in range(self.count)]
        self._tables = [beam.new_tables(shop) for _ in range(self.count)]
        self._temperature = float(parameters.temperature * shop.ticks.mean() / 10)

    def start(self) -> None:
        sequence, makespan = construct(self.run, self._scans[0])
        self.walks: list[Any] = [greedy.new_walk(sequence, makespan, self.generator()) for _ in range(self.count)]
        widths = [1 + walker // 2 for walker in range(self.count)]
        self.beams: list[Any] = [beam.new_beam(self.instance, w) if self.parameters.beam_share else None for w in widths]
        self.began = [0.0] * self.count  # The progress of the run when each beam started.

    def walk(self, walker: int, allowance: int) -> int:
        settings, walk, used = self.parameters, greedy.Walk(*self.walks[walker]), 0
        work = int(ROUND * settings.beam_share) if self.beams[walker] else 0
        if work:
            known = float(self.run.archive.values[0, 0])
            guide = settings.g1 if walker % 2 else settings.g0
            used = beam.advance(beam.Beam(*self.beams[walker]), self._tables[walker], known, guide, work, allowance)
            if beam.is_over(beam.Beam(*self.beams[walker])):
                self._finish_beam(walker, walk)
        removed = min(settings.removed, self.instance.jobs - 1)
        return used + greedy.advance(walk, self._scans[walker], removed, self._temperature, ROUND - work, allowance - used)

    def _finish_beam(self, walker: int, walk: greedy.Walk) -> None:
        over, now = beam.Beam(*self.beams[walker]), self.run.progress
        if (sequence := beam.best_sequence(over)) is not None:
            greedy.restart(walk, sequence, int(completions(self.instance.ticks[sequence])[-1, -1]))
        # An unfinished beam gives nothing, so the last one is as wide as the rest of the budget allows.
        width = over.nodes.shape[1]
        room = 0.8 * (1 - now) / max(now - self.began[walker], 1e-9)
        wider = min(int(width * (room if room < _GROWTH * (1 + _GROWTH / 2) else _GROWTH)), beam.widest(self.instance))
        self.beams[walker] = beam.new_beam(self.instance, wider) if wider > width else None
        self.began[walker] = now

    def found(self, walker: int) -> tuple[list[Array], Array]:
        sequences, numbers, _ = self.walks[walker]
        return [sequences[greedy.BEST]], np.array([numbers[greedy.BEST]])
