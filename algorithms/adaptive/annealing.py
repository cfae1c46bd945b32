"""The host's side of the adaptive walkers: rounds, the budget, and what they find."""

import math
from typing import Annotated

import msgspec
import numpy as np

from algorithms.adaptive import walker
from algorithms.adaptive.moves import list_moves
from algorithms.adaptive.walker import Candidates, Cooling, Counts, Elite, Tables, Walker
from algorithms.dominance import keys, nondominated
from algorithms.run import Run, SavedState
from algorithms.search import Search
from compiler.ir import Frozen
from compiler.runtime.executor import FINISHED
from instances.genes import OPAQUE
from instances.goals import VIOLATED
from instances.limits import fits_memory
from instances.schema import Record
from instances.times import Array

Share = Annotated[float, msgspec.Meta(gt=0, lt=1)]
_REPEATABLE_WALKERS, _BATCH_WALKERS, _DEVICE_WALKERS = 2, 64, 8192
_GENES_A_ROUND = 2_000_000  # Of all walkers together. It is counted and not timed, so runs repeat.
_SLICE_SECONDS = 0.015
_MOST_ELITE = 512


class AdaptiveAnnealing(Search):
    """Annealing that finds its own temperatures and moves, and restarts. With several objectives, a front."""

    class Parameters(Record, frozen=True):
        # Left out: under a time limit alone, one for each thread, or thousands on the cuda backend.
        walkers: Annotated[int, msgspec.Meta(ge=1, le=1 << 20)] | None = None
        # The shares of the uphill moves that are taken at the hottest, and at the coldest.
        hot: Share = 0.5
        cold: Share = 0.00005

    parameters: Parameters
    front = warm_starts = True
    saved = ("walkers", "trials")

    def __init__(self, run: Run, parameters: Parameters) -> None:
        # Intervals and opaque vectors are scored in batches, by their tuned decoders.
        in_batches = run.instance.intervals or any(kind.kind == OPAQUE for kind in run.instance.kinds)
        scorer, decoder_spec = run.scorer, None if in_batches else run.scorer.decoder_spec()
        usual = _REPEATABLE_WALKERS if run.repeatable else scorer.threads
        if not decoder_spec and not run.instance.tolerance:
            usual = _BATCH_WALKERS
        elif decoder_spec and scorer.wide and not run.repeatable:
            usual = _DEVICE_WALKERS
        self._count = count = parameters.walkers or usual
        super().__init__(run, msgspec.structs.replace(parameters, walkers=count))
        self._executor = scorer.executor(count if decoder_spec else 0)
        self._moves = list_moves(self.instance, scorer.variation().operators)
        self._compiled, self._cost = (
            decoder_spec is not None,
            100 + (decoder_spec.cost if decoder_spec else 0),
        )
        shares = np.geomspace(parameters.hot, parameters.cold, walker.LEVELS)
        waits = -np.log((np.arange(4096) + 0.5) / 4096)
        self._tables = Frozen(
            Tables(self._moves, decoder_spec and decoder_spec.decoder_function.value, shares, waits)
        )
        self._gene_type = np.result_type(*self.instance.gene_types)
        objectives, genes = len(self.instance.objectives), self.instance.genes
        slots = 1 if objectives == 1 else max(4, 256 // count)
        fits_memory(
            count * ((slots + 6) * genes * self._gene_type.itemsize + 2000), f"a crowd of {count:,} walkers"
        )
        self._candidates = Candidates(
            self._executor.empty((count, slots, genes), self._gene_type),
            self._executor.empty((count, slots, objectives), self.instance.value_type),
        )
        self._round = max(_GENES_A_ROUND // (genes + 30) // count, 16)
        self._slice, self.trials = 1, 0

    def start(self) -> None:
        run, count, genes = self.run, self._count, self.instance.genes
        first = self.first_genomes(self.instance.random_population(count, run.rng))
        run.evaluate([rows[:1] for rows in first])
        counts = np.zeros((count, len(Counts.FIELDS)), np.int64)
        counts[:, 0] = run.rng.integers(2**62, size=count)  # Their generators.
        Counts(counts).high = genes
        cycle = 1000 + (200 if len(self.instance.objectives) == 1 else 20) * genes
        Counts(counts).cycle = Counts(counts).cycle_end = cycle
        cooling = Cooling(reals := np.zeros((count, len(Cooling.FIELDS))))
        cooling.energy = cooling.cycle_best = cooling.record = math.inf
        cooling.last_phase = 0.7
        moves = len(self._moves.kinds)
        walkers = Walker(
            genes=np.hstack(first).astype(self._gene_type)[:, None].repeat(3, axis=1),
            counts=counts,
            reals=reals,
            weights=run.rng.random((count, len(self.instance.objectives))),
            temperatures=np.zeros((count, walker.LEVELS)),
            move_weights=np.zeros((count, 2, moves)),
            roulette=np.tile(
                np.arange(walker.ROULETTE_SLOTS, dtype=np.uint16) * moves // walker.ROULETTE_SLOTS, (count, 1)
            ),
        )
        self.walkers = Walker(*map(self._executor.put, walkers))

    def state(self) -> SavedState:
        return super().state() | {"walkers": list(map(self._executor.get, self.walkers))}

    def restore(self, saved: SavedState) -> None:
        super().restore(saved)
        if saved:
            self.walkers = Walker(*map(self._executor.put, saved["walkers"]))

    def step(self) -> None:
        run, count, elite = self.run, self._count, self._elite()
        length = self._round if run.repeatable or not self._compiled else self._slice
        whole, odd = divmod(min(length * count, run.allowance), count)
        end = self.trials + whole
        try:
            while self.trials < end:
                self._advance(count, min(self._slice, end - self.trials), elite)
                if self.trials < end:
                    run.poll()
            if odd:
                self._advance(odd, 1, elite)
        finally:
            self._gather()

    def _elite(self) -> Elite:
        run, archive = self.run, self.run.archive
        rows = np.linspace(0, len(archive) - 1, min(len(archive), _MOST_ELITE)).astype(int)
        points = archive.keys[rows]
        finite = np.where(np.abs(points) < VIOLATED, points, 0).astype(float)
        least = finite.min(axis=0)
        scale = np.maximum(np.ptp(finite, axis=0), 0.05 * np.abs(least) / len(rows))
        genes = np.hstack([vector[rows] for vector in archive.genomes]).astype(self._gene_type)
        budget, left = run.budget, run.allowance // self._count
        if budget.max_iterations is not None:
            left = min(left, (budget.max_iterations - run.iterations) * self._round)
        elif not run.repeatable and budget.time_limit and run.seconds > 4 * _SLICE_SECONDS:
            left = min(left, int(self.trials * max(budget.time_limit / run.seconds - 1, 0)))
        put = self._executor.put
        return Elite(
            put(genes), put(points), put(least), put(np.where(scale > 0, scale, 1)), self.trials + left
        )

    def _advance(self, count: int, trials: int, elite: Elite) -> None:
        """In a slice that is short enough for Ctrl-C and a display. Slicing changes no result."""
        run, scored, began = self.run, None, self.run.seconds
        if not self._compiled:
            scored = keys(
                self.instance, run.scorer.decode(self._vectors(self.walkers.genes[:count, walker.TRIAL]))[0]
            )
        given = self._tables, self.walkers, self._candidates, elite, self.trials + trials, scored
        if (stopped := self._executor.run(walker.advance, count, trials * self._cost, *given)) != FINISHED:
            genes = self._executor.get(self.walkers.genes, np.array([stopped]))[:, walker.TRIAL]
            run.scorer.decode(self._vectors(genes), check=True, first_row=stopped)
            raise RuntimeError(f"walker {stopped} failed on a genome that the evaluator takes")
        self.trials, run.evaluations = self.trials + trials, run.evaluations + trials * count
        if self._compiled and trials == self._slice:
            seconds = max(run.seconds - began, 1e-6)
            self._slice = max(min(int(trials * _SLICE_SECONDS / seconds), 4 * trials), 1)
            if not self._executor.on_device:
                self._cost = 1e9 * seconds / trials / max(count / run.scorer.threads, 1)

    def _vectors(self, genes: Array) -> list[Array]:
        pairs = zip(self._moves.spans, self.instance.gene_types, strict=True)
        return [genes[:, start:stop].astype(kind) for (start, stop), kind in pairs]

    def _gather(self) -> None:
        executor, candidates = self._executor, self._candidates
        executor.run(
            walker.take_candidate_counts,
            self._count,
            1,
            self.walkers.counts,
            found := executor.empty((self._count,), np.int64),
        )
        slots = candidates.keys.shape[1]
        if not (rows := np.flatnonzero(np.arange(slots) < executor.get(found)[:, None])).size:
            return
        points = executor.get(candidates.keys.reshape(self._count * slots, -1), rows)
        rows = rows[nondominated(points) if points.shape[1] > 1 else points.argmin(axis=0)]
        genomes = self._vectors(executor.get(candidates.genes.reshape(self._count * slots, -1), rows))
        self.run.offer(genomes, self.run.scorer.decode(genomes)[0])
