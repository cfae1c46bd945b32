"""The host's side of the walkers: their rounds, and what they find."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from algorithms.adaptive import crossovers, crowd, cycles, neighbours, planning, walker
from algorithms.adaptive.moves import list_moves
from algorithms.adaptive.state import (
    CURRENT,
    GRAPH_ROWS,
    LEVELS,
    ORDER,
    ROULETTE_SLOTS,
    TRIAL,
    Candidates,
    Cooling,
    Counts,
    Elite,
    Plan,
    Tables,
    Walker,
)
from algorithms.adaptive.watching import Watcher
from algorithms.dominance import keys, nondominated
from algorithms.own.paths import records_of
from algorithms.run import Run, SavedState
from compiler.ir import Frozen
from compiler.runtime.executor import FINISHED, Executor, HostExecutor
from instances.base import Instance
from instances.decoder_function import DecoderFunction
from instances.genes import OPAQUE
from instances.goals import VIOLATED
from instances.limits import fits_memory
from instances.times import Array

_GENES_A_ROUND = 2_000_000  # Of all walkers together. It is counted and not timed, so runs repeat.
_SLICE_SECONDS = 0.015
_CROWD_SLICE_SECONDS = 0.5  # On the host. Each slice copies every walker's state, which no cache holds.
# With so much time left, code for this data gains more than the seconds that it takes to compile.
_SECONDS_TO_SPECIALISE, _SECONDS_TO_JUDGE = 8, 0.3
_MOST_ELITE, _LEAST_ROUNDS = 512, 100


def scores_in_batches(instance: Instance) -> bool:
    """Intervals and opaque vectors are left to their tuned decoders."""
    return instance.intervals or any(kind.kind == OPAQUE for kind in instance.kinds)


def is_compiled(run: Run) -> bool:
    """Whether the decoder is compiled together with the walkers."""
    return not scores_in_batches(run.instance) and run.scorer.decoder_spec() is not None


def are_many(run: Run, walkers: int) -> bool:
    """More than a handful, unless each has a thread."""
    return walkers > max(planning.HANDFUL, 0 if run.repeatable else run.scorer.threads)


class Team:
    def __init__(
        self, run: Run, count: int, shares: Array, watcher: Watcher | None, executor: Executor
    ) -> None:
        """`shares` are those of the uphill moves that are to be taken, by level."""
        self._run, self._count, self._watcher, self._executor = run, count, watcher, executor
        instance, scorer = run.instance, run.scorer
        spec = scorer.decoder_spec() if is_compiled(run) else None
        self._compiled, self._cost = spec is not None, 100 + (spec.cost if spec else 0)
        self._gene_type = np.result_type(*instance.gene_types)
        self._layout = layout = watcher.layout(self._gene_type) if watcher else None
        self._moves = list_moves(
            instance, scorer.variation().operators, layout, bool(watcher and watcher.is_makespan)
        )
        objectives, genes = len(instance.objectives), instance.genes
        # Walkers on a front have weights of their own, so they cannot be compared.
        self._is_crowd = objectives == 1 and are_many(run, count)
        self._nearest = neighbours.nearest(instance) if self._moves.joined else None
        self._tables = Frozen(self._new_tables(spec and spec.decoder_function.value, shares))
        self._room = 0 if self._is_crowd else planning.room_for_members(instance, layout, count)
        slots = 1 if objectives == 1 else max(4, 256 // count)
        size = (slots + self._room + 8) * genes * self._gene_type.itemsize + 100 * genes + 2000
        fits_memory(count * size, f"a crowd of {count:,} walkers")
        self._candidates = Candidates(
            self._executor.empty((count, slots, genes), self._gene_type),
            self._executor.empty((count, slots, objectives), instance.value_type),
        )
        self._round = max(_GENES_A_ROUND // (genes + 30) // count, 16)
        if self._is_crowd and run.budget.max_evaluations:
            self._round = planning.crowd_round(run.budget.max_evaluations // count)
        if objectives > 1 and run.budget.max_evaluations:  # Walkers only learn of the front between rounds.
            self._round = min(self._round, max(run.budget.max_evaluations // (_LEAST_ROUNDS * count), 1))
        is_unhurried = are_many(run, count) and not (executor.on_device or run.budget.time_limit)
        self._slice_seconds = _CROWD_SLICE_SECONDS if is_unhurried else _SLICE_SECONDS
        self._slice, self._trials, self._began = 1, 0, run.seconds
        self._walk: Callable[..., int] = partial(executor.run, walker.advance)
        self._may_specialise = self._compiled

    def _new_tables(self, decoder: DecoderFunction | None, shares: Array) -> Tables:
        instance, moves, layout = self._run.instance, self._moves, self._layout
        return Tables(
            moves,
            decoder,
            layout,
            shares,
            waits=-np.log((np.arange(4096) + 0.5) / 4096),
            # A device's threads would wait for whichever of them had the most to decode. Choices are read in
            # the order's sequence, so a change to one seldom leaves a beginning that is known to be the same.
            resumes=self._compiled and not (layout or self._executor.on_device or len(moves.choices.free)),
            bounds=len(instance.objectives) == 1 and not (instance.maximize or instance.beside),
            learns_neighbours=int(self._nearest is None),
            screens=bool(self._is_crowd and self._watcher and self._watcher.is_makespan),
        )

    def _new_walkers(self, genes: Array) -> Walker:
        run, count, moves = self._run, self._count, len(self._moves.kinds)
        counts = Counts(whole := np.zeros((count, len(Counts.FIELDS)), np.int64))
        whole[:, 0] = run.rng.integers(2**62, size=count)  # Their generators.
        counts.high, counts.crossover, counts.cycle = genes.shape[1], -1, planning.first_cycle(run.instance)
        if self._is_crowd:
            counts.cycle = planning.UNKNOWN
        counts.trials = counts.cycle_start = self._trials
        counts.cycle_end = self._trials + counts.cycle
        cooling = Cooling(reals := np.zeros((count, len(Cooling.FIELDS))))
        cooling.energy = cooling.cycle_best = cooling.record = math.inf
        cooling.phase, cooling.last_phase = self._plan().warmest, cycles.SPAN
        operations = self._watcher.size if self._watcher else 0
        links = np.zeros((count, GRAPH_ROWS, operations), np.int32)
        links[:, ORDER] = np.arange(operations)
        near = np.zeros((count, self._moves.joined, neighbours.KEPT), np.int32)
        near[:] = 0 if self._nearest is None else self._nearest
        return Walker(
            genes=genes.astype(self._gene_type)[:, None].repeat(4, axis=1),
            counts=whole,
            reals=reals,
            weights=run.rng.random((count, len(run.instance.objectives))),
            temperatures=np.zeros((count, LEVELS)),
            move_weights=np.zeros((count, 2, moves)),
            roulette=np.tile(
                (np.arange(ROULETTE_SLOTS) * moves // ROULETTE_SLOTS).astype(np.uint16), (count, 1)
            ),
            neighbours=near,
            pool=np.zeros((count, self._room, genes.shape[1]), self._gene_type),
            energies=np.zeros((count, self._room)),
            crossover_merits=np.full((count, crossovers.KINDS), 0.5),
            debts=np.zeros((count, cycles.EFFORTS)),
            records=np.zeros(
                (count, 3, operations + 1), self._watcher.time_type if self._watcher else np.int32
            ),
            graph=links,
        )

    def start(self, genomes: Sequence[Array]) -> None:
        self._walkers = Walker(*map(self._executor.put, self._new_walkers(np.hstack(genomes))))
        self._began = self._run.seconds

    def state(self) -> SavedState:
        return {
            "walkers": list(map(self._executor.get, self._walkers)),
            "trials": self._trials,
            "began": self._began,
        }

    def restore(self, saved: SavedState) -> None:
        """Walkers that were stored with less state begin a new cycle where they stood."""
        parts, self._trials = saved["walkers"], saved["trials"]
        self._began = saved.get("began", 0.0)
        if len(parts) < len(Walker._fields):
            parts = self._new_walkers(parts[0][:, CURRENT])
        self._walkers = Walker(*map(self._executor.put, parts))

    def step(self) -> None:
        run, count, elite = self._run, self._count, self._elite()
        length = self._round if run.repeatable or not self._compiled else self._slice
        if self._is_crowd and not run.repeatable and elite.plan.last_trial < planning.UNKNOWN:
            length = planning.crowd_round(elite.plan.last_trial)
        whole, odd = divmod(min(length * count, run.allowance), count)
        end = self._trials + whole
        try:
            while self._trials < end:
                self._advance(count, min(self._slice, end - self._trials), elite)
                if self._trials < end:
                    run.poll()
            if odd:
                self._advance(odd, 1, elite)
            if self._is_crowd:
                self._mingle(elite)
        finally:
            self._gather()

    def _mingle(self, elite: Elite) -> None:
        executor, walkers, count = self._executor, self._walkers, self._count
        shown = crowd.Shown(
            executor.empty((count, genes := self._run.instance.genes), self._gene_type),
            executor.empty((count, 2), float),
            executor.empty(walkers.move_weights.shape, float),
        )
        executor.run(crowd.show, count, genes, self._tables, walkers, shown)
        executor.run(crowd.mingle, count, 10 * genes, self._tables, walkers, shown, elite)

    def _plan(self) -> Plan:
        run, budget = self._run, self._run.budget
        left = run.allowance // self._count
        if budget.max_iterations is not None:
            left = min(left, (budget.max_iterations - run.iterations) * self._round)
        elif (
            not run.repeatable
            and budget.time_limit
            and self._trials
            and (spent := run.seconds - self._began) > 4 * _SLICE_SECONDS
        ):
            left = int(self._trials * max(budget.time_limit - run.seconds, 0) / spent)
        elif not run.repeatable:
            left = planning.UNKNOWN
        trials = min(self._trials + left, planning.UNKNOWN)
        if self._is_crowd:
            return planning.plan_for_crowd(trials)
        return planning.plan_for(run.instance, self._layout, self._room, trials)

    def _elite(self) -> Elite:
        archive, put = self._run.archive, self._executor.put
        rows = np.linspace(0, len(archive) - 1, min(len(archive), _MOST_ELITE)).astype(int)
        points = archive.keys[rows]
        finite = np.where(np.abs(points) < VIOLATED, points, 0).astype(float)
        least = finite.min(axis=0)
        scale = np.maximum(np.ptp(finite, axis=0), 0.05 * np.abs(least) / len(rows))
        genes = np.hstack([vector[rows] for vector in archive.genomes]).astype(self._gene_type)
        return Elite(put(genes), put(points), put(least), put(np.where(scale > 0, scale, 1)), self._plan())

    def _scored(self, count: int) -> tuple[Array, Array]:
        """The trials' keys and records, for a decoder that is not compiled with the walkers."""
        instance, scorer = self._run.instance, self._run.scorer
        vectors, records = self._vectors(self._walkers.genes[:count, TRIAL]), self._walkers.records[:count]
        if not self._watcher:
            return keys(instance, scorer.decode(vectors)[0]), records
        schedules = list(map(scorer.schedule, zip(*vectors, strict=True)))
        found = [self._watcher.recorded(records_of(instance, each.table))[0] for each in schedules]
        return keys(instance, np.array([each.values for each in schedules])), np.array(found)

    def _advance(self, count: int, trials: int, elite: Elite) -> None:
        """In a slice that is short enough for Ctrl-C and a display. Slicing changes no result."""
        run, began = self._run, self._run.seconds
        scored = None if self._compiled else self._scored(count)
        given = self._tables, self._walkers, self._candidates, elite, self._trials + trials, scored
        if (stopped := self._walk(count, trials * self._cost, *given)) != FINISHED:
            genes = self._executor.get(self._walkers.genes, np.array([stopped]))[:, TRIAL]
            run.scorer.decode(self._vectors(genes), check=True, first_row=stopped)
            raise RuntimeError(f"walker {stopped} failed on a genome that the evaluator takes")
        self._trials, run.evaluations = self._trials + trials, run.evaluations + trials * count
        if self._compiled and trials == self._slice:
            seconds = max(run.seconds - began, 1e-6)
            self._slice = max(min(int(trials * self._slice_seconds / seconds), 4 * trials), 1)
            if not self._executor.on_device:
                self._cost = 1e9 * seconds / trials / max(count / self._executor.threads, 1)
        if self._may_specialise and isinstance(self._executor, HostExecutor) and self._has_long_to_go():
            self._walk, self._may_specialise = self._executor.specialised(walker.advance, *given), False

    def _has_long_to_go(self) -> bool:
        run, budget, spent = self._run, self._run.budget, self._run.seconds - self._began
        if spent < _SECONDS_TO_JUDGE or not self._trials:
            return False
        by_trials = spent * (self._plan().last_trial - self._trials) / self._trials
        return min(by_trials, (budget.time_limit or math.inf) - run.seconds) > _SECONDS_TO_SPECIALISE

    def _vectors(self, genes: Array) -> list[Array]:
        pairs = zip(self._moves.spans, self._run.instance.gene_types, strict=True)
        return [genes[:, start:stop].astype(kind) for (start, stop), kind in pairs]

    def _gather(self) -> None:
        executor, candidates = self._executor, self._candidates
        found = executor.empty((self._count,), np.int64)
        executor.run(walker.take_candidate_counts, self._count, 1, self._walkers.counts, found)
        slots = candidates.keys.shape[1]
        if not (rows := np.flatnonzero(np.arange(slots) < executor.get(found)[:, None])).size:
            return
        points = executor.get(candidates.keys.reshape(self._count * slots, -1), rows)
        rows = rows[nondominated(points) if points.shape[1] > 1 else points.argmin(axis=0)]
        genomes = self._vectors(executor.get(candidates.genes.reshape(self._count * slots, -1), rows))
        self._run.offer(genomes, self._run.scorer.decode(genomes)[0])
