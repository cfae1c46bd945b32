"""Searches in which each thread walks its own solution, in compiled rounds of a few milliseconds."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any

import msgspec
import numpy as np

from algorithms.run import Run, Stop
from algorithms.search import Search
from cpu_fallback import threads
from cpu_fallback.jit import own
from instances.schema import Record
from instances.times import Array

# The work of one round, in steps of about a nanosecond. It is counted and not timed, so runs repeat.
ROUND = 10_000_000
_REPEATABLE_WALKERS = 2


class WalkerParameters(Record, frozen=True):
    # Left out: one for each thread under a time limit alone, and otherwise a number that repeats anywhere.
    walkers: Annotated[int, msgspec.Meta(ge=1, le=threads.MOST_THREADS)] | None = None


class Walkers(Search):
    """An iteration is one round of every walker."""

    def __init__(self, run: Run, parameters: Any) -> None:
        self.count: int = parameters.walkers or (_REPEATABLE_WALKERS if run.repeatable else run.scorer.threads)
        super().__init__(run, msgspec.structs.replace(parameters, walkers=self.count))

    def generator(self) -> Array:
        return own([self.run.draw_seed()], np.uint64)

    @abstractmethod
    def walk(self, walker: int, allowance: int) -> int:
        """One round, on any thread, within an allowance of evaluations. Returns those that it used."""

    @abstractmethod
    def found(self, walker: int) -> tuple[Sequence[Array], Sequence[int]]:
        """A walker's best genome and its objective values."""

    def step(self) -> None:
        run = self.run
        share, odd = divmod(run.allowance, self.count)
        spent = threads.each(lambda at: self.walk(at, share + (at < odd)), range(self.count), run.scorer.threads)
        genomes, values = zip(*map(self.found, range(self.count)), strict=True)
        run.offer([np.array(rows) for rows in zip(*genomes, strict=True)], np.array(values), sum(spent))
        if not any(spent) and run.budget.max_evaluations:
            raise Stop("max_evaluations")
