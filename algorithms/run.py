"""What all searches share: the budget, the seed, the clock, the history, and the ways a run ends."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import contextmanager
from dataclasses import astuple
from typing import Any

import numpy as np

from algorithms.archive import Archive
from algorithms.dominance import interval_key, keys
from algorithms.scorer import Scorer
from compiler.runtime import compilation, threads
from compiler.runtime.executor import Executor, HostExecutor
from compiler.runtime.processor_time import NO_TIME, ProcessorTime, processor_time
from instances.goals import VIOLATED
from instances.schema import Count, Natural, Positive, Record
from instances.times import Array

SavedState = dict[str, Any]  # What a checkpoint holds: numbers and arrays, in lists and dictionaries.

_HOST = HostExecutor(1)
_UNLIMITED = 2**62
_SLICE_SECONDS = 0.04
_MANY_ROWS = 5000
_FRONTS_APART = 1.5  # As a ratio of their evaluations.


class Budget(Record, frozen=True, omit_defaults=True):
    """A run ends at the first of these that it reaches."""

    time_limit: Positive | None = None
    max_evaluations: Count | None = None
    max_iterations: Natural | None = None


class Stop(Exception):  # noqa: N818 - It is how a run ends, not an error.
    """Ends a run from wherever it is. Its argument is the reason."""


class Run:
    def __init__(self, scorer: Scorer, budget: Budget, seed: int, front: bool) -> None:
        self.scorer, self.instance, self.budget = scorer, scorer.instance, budget
        self.rng = np.random.default_rng(seed)
        self.archive = Archive(self.instance, front := front and len(self.instance.objectives) > 1)
        self.evaluations = self.iterations = 0
        # Evaluations, seconds and the first objective, as it improves.
        self.history: list[tuple[int, float, float]] = []
        # With several objectives: likewise the archive's values, ever more seldom. The last are the latest.
        self.fronts: list[tuple[int, float, Array]] = []
        self.timings: dict[str, float] = defaultdict(float)
        self.interrupted_at = math.inf
        self.grace = 0.0  # Seconds that an interrupted run may take to finish its iteration.
        bound = self.instance.lower_bound
        self._front = front
        self._bound = (
            -math.inf
            if bound is None
            else interval_key(np.array(bound))
            if self.instance.intervals
            else bound
        )
        # A user's function may take any time, so its slices start from one row.
        self._slice = 1 if self.instance.is_code else max(64, (1 << 17) // self.instance.cells)
        self.compiling = compilation.clock()
        self.given: Sequence[Array] = self.archive.genomes  # The solutions to start from, best first.
        self.set_clock(0)

    def set_clock(self, seconds: float, spent: ProcessorTime = NO_TIME) -> None:
        self._processor_origin = processor_time() - self.compiling.processor_time - spent
        self._origin = time.perf_counter() - self.compiling.seconds - seconds

    @property
    def seconds(self) -> float:
        """The time spent, without compilation."""
        return time.perf_counter() - self.compiling.seconds - self._origin

    @property
    def processor_time(self) -> ProcessorTime:
        """Over the same time."""
        return processor_time() - self.compiling.processor_time - self._processor_origin

    @property
    def repeatable(self) -> bool:
        """Whether the budget is a count, so that nothing may depend on the clock or on the threads."""
        return self.budget.max_evaluations is not None or self.budget.max_iterations is not None

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        budget = self.budget
        if not self.repeatable:
            return min(self.seconds / (budget.time_limit or math.inf), 1)
        return max(
            self.evaluations / (budget.max_evaluations or math.inf),
            self.iterations / (budget.max_iterations or math.inf),
        )

    @property
    def allowance(self) -> int:
        """The evaluations that are left."""
        return (self.budget.max_evaluations or _UNLIMITED) - self.evaluations

    def draw_seed(self) -> int:
        """A seed for compiled code, which gives each row its own stream from it."""
        return int(self.rng.integers(2**62))

    def poll(self) -> None:
        """Stop if the time is up. Long work calls this every so often, from any thread."""
        if len(self.archive):
            self.stop_if_overdue()

    def stop_if_overdue(self) -> None:
        if time.perf_counter() >= self.interrupted_at + self.grace:
            raise Stop("interrupted")
        if self.budget.time_limit is not None and self.seconds >= self.budget.time_limit:
            raise Stop("time_limit")

    @property
    def overdue(self) -> bool:
        """Whether the time is up, for work that must still leave a solution."""
        try:
            self.stop_if_overdue()
        except Stop:
            return True
        return False

    def between_iterations(self) -> None:
        if self.budget.max_iterations is not None and self.iterations >= self.budget.max_iterations:
            raise Stop("max_iterations")
        if not self.allowance:
            raise Stop("max_evaluations")
        self.poll()

    def offer(self, genomes: Sequence[Array], values: Array, executor: Executor = _HOST) -> None:
        """Take solutions. An algorithm that found their values by itself counts its own evaluations."""
        if len(values) and self.archive.add(genomes, values, executor.get).size:
            best = self.archive.keys[0, 0].item()
            if best < (
                self.history[-1][2] if self.history else VIOLATED if self.instance.beside else math.inf
            ):
                self.history.append((self.evaluations, self.seconds, best))
            if len(self.instance.objectives) > 1 and best < VIOLATED:
                self._note_front()
            # A front is only known to be whole if its other objectives are 0 there too.
            if best <= self._bound and not (self._front and self.archive.keys[0, 1:].any()):
                raise Stop("lower_bound")

    def _note_front(self) -> None:
        fronts = self.fronts
        if len(fronts) > 1 and fronts[-1][0] < _FRONTS_APART * fronts[-2][0]:
            fronts.pop()
        fronts.append((self.evaluations, self.seconds, self.archive.values))

    def take_given(self, genomes: Sequence[Array]) -> None:
        """The user's own solutions, which cost no evaluations."""
        values = self.scorer.decode(genomes, check=True)[0]
        rows = keys(self.instance, values)[:, 0].argsort(kind="stable")
        self.given = [vector[rows] for vector in genomes]
        self.offer(genomes, values)

    def evaluate(self, genomes: Sequence[Array], make: Callable[[slice], None] | None = None) -> Array:
        """Rows of objective values. `make`, if given, fills each slice of rows before it is scored."""
        return self.decode(genomes, make=make)[0]

    def decode(
        self,
        genomes: Sequence[Array],
        *,
        make: Callable[[slice], None] | None = None,
        detailed: bool = False,
        executor: Executor = _HOST,
        relaxed: Scorer | None = None,
    ) -> tuple[Array, Any]:
        """Values and details. Those of a `relaxed` instance are a step of a move: no solutions, and free."""
        count = min(len(genomes[0]), _UNLIMITED if relaxed else self.allowance)
        parts = []
        done = 0
        try:
            for part in self._slices(relaxed or self.scorer, genomes, count, make, detailed, executor):
                parts.append(part)
                done += len(part[0])
                if done < count:
                    self.stop_if_overdue()
        finally:
            values = _joined([part[0] for part in parts]) if parts else self.archive.values[:0]
            if not relaxed:
                self.evaluations += done
                self.offer(genomes, values, executor)
        if count < len(genomes[0]):
            raise Stop("max_evaluations")
        self.poll()
        return values, _joined([part[1] for part in parts]) if detailed else None

    def _slices(
        self,
        scorer: Scorer,
        genomes: Sequence[Array],
        count: int,
        make: Callable[[slice], None] | None,
        detailed: bool,
        executor: Executor,
    ) -> Iterator[tuple[Array, Any]]:
        def score(rows: slice) -> tuple[Array, object]:
            with self.timing("evaluation"):
                values, detail = scorer.decode(
                    [vector[rows] for vector in genomes], detailed=detailed, first_row=rows.start
                )
                return executor.get(values), detail

        overlapping = make is not None and scorer.overlaps and not executor.on_device
        most = max(count // 4 + 1, 1024) if overlapping else count
        start, pending = 0, None
        while True:
            rows, began = slice(start, min(start + min(self._slice, most), count)), self.seconds
            if make:
                make(rows)
            if not overlapping:
                yield score(rows)
            else:
                if pending:
                    yield pending.result()
                pending = threads.background(score, rows)
            if rows.stop - start == self._slice and self.seconds - began < _SLICE_SECONDS:
                self._slice *= 2
            elif self.seconds - began > 4 * _SLICE_SECONDS:
                self._slice = max((rows.stop - start) // 2, 1)
            if (start := rows.stop) == count:
                break
        if pending:
            yield pending.result()

    def by_rows(self, task: Callable[[slice], None], count: int, cost: float) -> None:
        """Compiled work of about `cost` nanoseconds a row, on all threads, which the budget can end."""

        def polled(rows: slice) -> None:
            self.poll()
            task(rows)

        threads.by_rows(polled, count, cost, self.scorer.threads)

    def attend(self, task: Callable[[], Array], rows: int) -> Array:
        """Work on `rows` that cannot be sliced. If they are many, the budget can end the wait for it."""
        if rows < _MANY_ROWS:
            return task()
        future = threads.background(task)
        while not wait([future], _SLICE_SECONDS).done:
            self.poll()
        return future.result()

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        began = self.seconds
        yield
        self.timings[phase] += self.seconds - began

    def state(self) -> SavedState:
        counts = {"evaluations": self.evaluations, "iterations": self.iterations, "history": self.history}
        best = {"genomes": self.archive.genomes, "values": self.archive.values}
        times = {"seconds": self.seconds, "processor_time": astuple(self.processor_time)}
        return counts | best | times | {"rng": self.rng.bit_generator.state, "fronts": self.fronts}

    def restore(self, state: SavedState) -> None:
        self.evaluations = state["evaluations"]
        self.iterations = state["iterations"]
        self.history = state["history"]
        self.archive.genomes, self.archive.values = state["genomes"], state["values"]
        self.rng.bit_generator.state = state["rng"]
        self.fronts = state.get("fronts", [])
        self.set_clock(state["seconds"], ProcessorTime(*state.get("processor_time", (state["seconds"], 0.0))))


def _joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
