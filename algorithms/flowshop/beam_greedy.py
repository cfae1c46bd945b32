"""The default flow shop search: ever wider beams, with iterated greedy after each."""

import numpy as np

from algorithms.flowshop import beam, beam_guide, iterated_greedy
from algorithms.flowshop.beam_hybrid import BeamHybrid, BeamHybridParameters
from algorithms.flowshop.neh import first_sequence
from algorithms.run import Run, SavedState
from cpu_fallback.flowshop.insertion import new_scan
from cpu_fallback.flowshop.plain import completions
from instances.schema import Amount, Count, Share
from instances.times import Array

_SHARE_A_RETRY = 0.04  # Of the budget.
_MOST_KEPT = 0.1  # Of the jobs.


class BeamGreedy(BeamHybrid):
    """Bidirectional beams, ever wider and then of many styles, and iterated greedy from what each finds."""

    class Parameters(BeamHybridParameters, frozen=True):
        removed: Count = 2
        temperature: Amount = 0.7
        whole: Share = 0.15  # Of the budget. After it, beams retry between the ends of the best sequence.

    parameters: Parameters
    saved = (*BeamHybrid.saved, "ends")
    least_evaluations = 3

    def __init__(self, run: Run, parameters: Parameters) -> None:
        shop = self.shop_of(run)
        length = shop.jobs / shop.machines
        super().__init__(run, parameters, 0.8 if length >= 4 else 0.5 if length >= 2 else 0.1)
        self.ends: list[list[Array]] = [[] for _ in range(self.count)]  # What each beam keeps, if anything.
        self._scans = [new_scan(shop) for _ in range(self.count)]
        self._tables = [beam_guide.new_tables(shop) for _ in range(self.count)]
        self._temperature = float(parameters.temperature * shop.ticks.mean() / 10)

    def rule(self) -> Array:
        """Palmer's slope index: jobs that grow longer on their way go first."""
        return self.instance.ticks @ (self.instance.machines - 1 - 2 * np.arange(self.instance.machines))

    def first(self) -> tuple[Array, int]:
        return first_sequence(self.run, self.instance, self._scans[0])

    def new_beam(self, walker: int, width: int) -> beam.Beam:
        return beam_guide.new_beam(self.instance, width, beam_guide.Style(side=walker % 2))

    def restore(self, saved: SavedState) -> None:
        super().restore(saved)
        for walker, each in enumerate(self.beams):
            if each and each.weights.ndim == 1:  # Its nodes were ranked by another guide, so it starts again.
                width = each.nodes.shape[1]
                self.beams[walker] = beam_guide.new_beam(
                    self.instance, width, beam_guide.Style(), self.ends[walker]
                )

    def next_beam(self, walker: int, over: beam.Beam) -> beam.Beam | None:
        run, jobs, settings = self.run, self.instance.jobs, self.parameters
        if not self.ends[walker] and (wider := self.wider_beam(walker, over, settings.whole)):
            return wider
        best, kept = run.archive.genomes[0][0], int(jobs * run.rng.uniform(0, _MOST_KEPT))
        front = run.rng.integers(kept + 1)
        self.ends[walker] = [best[:front], best[jobs - kept + front :]]
        # A beam that the bound has cut off early says nothing of the width that there is time for.
        growth = 2 if 2 * beam.Frontier(over.numbers).level > len(over.choices) else 1
        nodes = over.choices.size * min(_SHARE_A_RETRY / max(run.progress - self.began[walker], 1e-9), growth)
        width = int(np.clip(nodes / (jobs - kept), 1, beam.widest(self.instance)))
        style = beam_guide.random_style(self.instance, float(run.archive.values[0, 0]), run.rng)
        return beam_guide.new_beam(self.instance, width, style, self.ends[walker])

    def grow(self, walker: int, growing: beam.Beam, work: int, allowance: int) -> int:
        return beam_guide.advance(
            growing, self._tables[walker], float(self.run.archive.values[0, 0]), work, allowance
        )

    def best_of_beam(self, walker: int, over: beam.Beam) -> tuple[Array, int] | None:
        sequence = beam_guide.best_sequence(over)
        if sequence is not None and self.ends[walker]:
            sequence = np.concatenate([self.ends[walker][0], sequence, self.ends[walker][1]])
        return (
            None if sequence is None else (sequence, int(completions(self.instance.ticks[sequence])[-1, -1]))
        )

    def local_search(self, walker: int, work: int, allowance: int) -> int:
        removed = min(self.parameters.removed, self.instance.jobs - 1)
        return iterated_greedy.advance(
            self.walks[walker], self._scans[walker], removed, self._temperature, work, allowance
        )
