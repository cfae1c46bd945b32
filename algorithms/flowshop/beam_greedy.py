"""The default flow shop search: ever wider beams, with iterated greedy after each."""

from collections.abc import Mapping
from typing import Any

from algorithms.flowshop import beam, greedy
from algorithms.flowshop.neh import first_sequence
from algorithms.run import Run
from algorithms.walkers import ROUND, WalkerParameters, Walkers
from cpu_fallback.flowshop.insertion import new_scan
from cpu_fallback.flowshop.plain import completions
from instances.flowshop.model import FlowShop
from instances.schema import Amount, Count, Share
from instances.times import Array

_GROWTH = 4


class BeamGreedy(Walkers):
    """Bidirectional beam search of growing width, and iterated greedy from what each beam finds."""

    instance: FlowShop

    class Parameters(WalkerParameters, frozen=True):
        beam_share: Share | None = (
            None  # Of the time. Left out: more, the more jobs there are for each machine.
        )
        removed: Count = 2
        temperature: Amount = 0.7

    parameters: Parameters
    saved = (*Walkers.saved, "walks", "beams", "began")

    def __init__(self, run: Run, parameters: Parameters) -> None:
        super().__init__(run, parameters)
        shop = self.instance
        self._scans = [new_scan(shop) for _ in range(self.count)]
        self._tables = [beam.new_tables(shop) for _ in range(self.count)]
        usual = 0.8 if shop.jobs >= 4 * shop.machines else 0.1
        self._share = usual if parameters.beam_share is None else parameters.beam_share
        self._temperature = float(parameters.temperature * shop.ticks.mean() / 10)

    def start(self) -> None:
        sequence, makespan = first_sequence(self.run, self.instance, self._scans[0])
        self.walks = [greedy.new_walk(sequence, makespan, self.generator()) for _ in range(self.count)]
        self.beams = [self._new_beam(walker, 1 + walker // 2) for walker in range(self.count)]
        self.began = [0.0] * self.count  # The progress of the run when each beam started.

    def _new_beam(self, walker: int, width: int) -> beam.Beam | None:
        known = int(self.run.archive.values[0, 0])
        return beam.new_beam(self.instance, width, known, alternate=walker % 2 == 0) if self._share else None

    def restore(self, saved: Mapping[str, Any]) -> None:
        super().restore(saved)
        self.walks = [greedy.Walk(*parts) for parts in saved.get("walks", ())]
        self.beams = [beam.Beam(*parts) if parts else None for parts in saved.get("beams", ())]

    def walk(self, walker: int, allowance: int) -> int:
        work = used = 0
        if growing := self.beams[walker]:
            work, known = int(ROUND * self._share), float(self.run.archive.values[0, 0])
            used = beam.advance(growing, self._tables[walker], known, work, allowance)
        walk, removed = self.walks[walker], min(self.parameters.removed, self.instance.jobs - 1)
        return used + greedy.advance(
            walk, self._scans[walker], removed, self._temperature, ROUND - work, allowance - used
        )

    def step(self) -> None:
        for walker, each in enumerate(self.beams):
            if each and beam.is_over(each):
                self._finish_beam(walker, each)
        super().step()

    def _finish_beam(self, walker: int, over: beam.Beam) -> None:
        if (sequence := beam.best_sequence(over)) is not None:
            makespan = int(completions(self.instance.ticks[sequence])[-1, -1])
            for walk in self.walks:
                greedy.adopt(walk, sequence, makespan)
        # An unfinished beam gives nothing, so the last one is as wide as the rest of the budget allows.
        width, now = over.nodes.shape[1], self.run.progress
        room = 0.8 * (1 - now) / max(now - self.began[walker], 1e-9)
        wider = min(
            int(width * (room if room < _GROWTH * (1 + _GROWTH / 2) else _GROWTH)), beam.widest(self.instance)
        )
        self.beams[walker] = self._new_beam(walker, wider) if wider > width else None
        self.began[walker] = now

    def found(self, walker: int) -> tuple[int, list[Array]]:
        sequences, numbers, _ = self.walks[walker]
        return numbers[greedy.BEST], [sequences[greedy.BEST]]
