"""Searches in which each thread walks its own solution, in compiled rounds of a few milliseconds."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Annotated

import msgspec
import numpy as np

from algorithms.run import Run, Stop
from algorithms.search import Search
from compiler.numba.jit import aligned_copy
from compiler.runtime import threads
from instances.schema import Record
from instances.times import Array

# The work of one round, in steps of about a nanosecond. It is counted and not timed, so runs repeat.
ROUND = 6_000_000
_REPEATABLE_WALKERS = 2


class WalkerParameters(Record, frozen=True):
    # Left out: one for each thread under a time limit alone, and otherwise a number that repeats anywhere.
    walkers: Annotated[int, msgspec.Meta(ge=1, le=threads.MOST_THREADS)] | None = None


class Walkers(Search):
    """An iteration is one round of every walker."""

    saved: tuple[str, ...] = ("reported",)
    reported = 2**63 - 1
    warm_starts = True

    def __init__(self, run: Run, parameters: WalkerParameters) -> None:
        self.count: int = parameters.walkers or (
            _REPEATABLE_WALKERS if run.repeatable else run.scorer.threads
        )
        super().__init__(run, msgspec.structs.replace(parameters, walkers=self.count))

    def generator(self) -> Array:
        return aligned_copy([self.run.draw_seed()], np.uint64)

    @abstractmethod
    def walk(self, walker: int, allowance: int) -> int:
        """One round, on any thread, within an allowance of evaluations. Returns those that it used."""

    @abstractmethod
    def found(self, walker: int) -> tuple[int, Sequence[Array]]:
        """A walker's best value, as it prices it, and that genome."""

    def report(self, genome: Iterable[Array]) -> int:
        """Score a genome, always in the same types so that one kernel serves. Returns its first objective."""
        return int(self.run.evaluate(self.instance.narrowed([genes[None] for genes in genome]))[0, 0])

    def step(self) -> None:
        run = self.run
        share, odd = divmod(run.allowance - 1, self.count)  # One is kept to score what the round finds.
        spent = threads.each(
            lambda at: self.walk(at, share + (at < odd)), range(self.count), run.scorer.threads
        )
        run.evaluations += sum(spent)
        value, genome = min(map(self.found, range(self.count)), key=lambda pair: pair[0])
        if value < self.reported:
            self.reported = int(value)
            self.report(genome)
        if not any(spent) and run.budget.max_evaluations:
            raise Stop("max_evaluations")
