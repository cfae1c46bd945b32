"""The search as a whole: how many walkers there are, and what they are told of the decoder."""

import io
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from functools import partial
from typing import Annotated

import msgspec
import numpy as np

from algorithms import frugal
from algorithms.adaptive import planning
from algorithms.adaptive.companion import Companion
from algorithms.adaptive.state import LEVELS
from algorithms.adaptive.team import Team, are_many, is_compiled, scores_in_batches
from algorithms.adaptive.watching import Unclear, Watcher
from algorithms.run import Run, SavedState, Stop
from algorithms.search import Search
from compiler.runtime.executor import Executor
from instances.errors import InputError
from instances.schema import Record
from instances.times import Array

Share = Annotated[float, msgspec.Meta(gt=0, lt=1)]
REPEATABLE_WALKERS, _BATCH_WALKERS = 2, 64
_TRIALS_A_GENE = 100  # With fewer for each walker, there are fewer walkers.
_LEAST_TO_WATCH, _MOST_WATCHING = 400, 0.2  # Evaluations, and a share of the time.
_MOST_TO_BE_FRUGAL = 20_000  # Evaluations. With more, walkers find as good a front, and sooner.


def _usual_walkers(run: Run) -> int:
    instance, usual = run.instance, REPEATABLE_WALKERS if run.repeatable else run.scorer.threads
    if not is_compiled(run) and not instance.tolerance:
        usual = _BATCH_WALKERS
    elif not is_compiled(run) and not run.repeatable:  # The interpreter takes one at a time.
        usual = 1
    elif run.budget.max_evaluations and len(instance.objectives) == 1:
        usual = planning.crowd_for(instance, run.budget.max_evaluations) or usual
    return max(min(usual, run.allowance // (_TRIALS_A_GENE * instance.genes)), 1)


class AdaptiveAnnealing(Search):
    """Annealing that finds its own temperatures and moves, and recombines. It can also keep a front."""

    class Parameters(Record, frozen=True):
        # Left out: under a time limit alone, one for each thread; else two, or a crowd for a large count.
        walkers: Annotated[int, msgspec.Meta(ge=1, le=1 << 20)] | None = None
        # The shares of the uphill moves that are taken at the hottest, and at the coldest.
        hot: Share = 0.5
        cold: Share = 0.00005
        guided: bool = True  # Whether it learns from what the decoder records.
        # The walkers on each GPU beside those, under a time limit alone. Left out: enough to keep it busy.
        crowd: Annotated[int, msgspec.Meta(ge=0, le=1 << 20)] | None = None
        # Whether `frugal.py` searches instead. Left out: for a front with a small budget.
        frugal: bool | None = None

    parameters: Parameters
    front = warm_starts = may_use_device = True

    def __init__(self, run: Run, parameters: Parameters) -> None:
        self.is_count_given = parameters.walkers is not None
        self.count = parameters.walkers or _usual_walkers(run)
        is_free = parameters == self.Parameters()
        self._frugal = frugal.chosen(run, parameters.frugal, _MOST_TO_BE_FRUGAL * is_free)
        super().__init__(
            run, msgspec.structs.replace(parameters, walkers=self.count, frugal=bool(self._frugal))
        )
        self.watcher: Watcher | None = None
        self._team: Team | None = None
        self._companions: list[Companion] | None = None
        # It is taken up in the first step, where a run can be ended.
        self._restored: SavedState | None = None

    def _watch(self, is_first: bool) -> None:
        run = self.run

        def on_look() -> None:
            if is_first:
                run.evaluations += 1
                is_slow = not run.repeatable and run.seconds > _MOST_WATCHING * (run.budget.time_limit or 0)
                if is_slow or run.evaluations > (run.budget.max_evaluations or np.inf) / 2:
                    raise Unclear
            run.poll()

        try:
            with redirect_stdout(io.StringIO()):
                self.watcher = Watcher(run.scorer, on_look)
        except (Unclear, InputError):  # If the decoder fails, the search will say so in its own words.
            run.poll()

    def start(self) -> None:
        if self._frugal:
            self._frugal.start()
            return
        run = self.run
        first = self.first_genomes(self.instance.random_population(self.count, run.rng))
        run.evaluate([rows[:1] for rows in first])
        if (
            self.parameters.guided
            and not scores_in_batches(self.instance)
            and run.allowance >= _LEAST_TO_WATCH
        ):
            self._watch(is_first=True)
        self.begin(first)

    def _team_at(self, executor: Executor, count: int, run: Run) -> Team:
        shares = np.geomspace(self.parameters.hot, self.parameters.cold, LEVELS)
        watcher = self.watcher if self.watcher and self.watcher.records_compile else None
        return Team(run, count, shares, watcher, executor)

    def _executor(self) -> Executor:
        """A GPU's thread is far slower than a CPU's, so it takes many walkers to gain from one."""
        run, scorer, is_many = self.run, self.run.scorer, are_many(self.run, self.count)
        if not is_compiled(run) or not self.may_use_device:
            return scorer.executor()
        if not scorer.wide:
            return scorer.executor(self.count * is_many)
        if is_many:
            return scorer.device_executors()[0]
        if self.is_count_given:
            warnings.warn(
                f"{self.count} walkers leave a GPU nearly idle, and are far slower there than on the CPU; "
                "leave `walkers` out, or ask for thousands",
                stacklevel=2,
            )
            return scorer.device_executors()[0]
        if run.repeatable:
            warnings.warn(
                f"this budget has {self.count} walkers, which run on the CPU, where so few are faster; "
                "to use the GPU, give only a time limit, or set `walkers`",
                stacklevel=2,
            )
        return scorer.executor()

    def _new_team(self) -> Team:
        self._team = self._team_at(self._executor(), self.count, self.run)
        return self._team

    def begin(self, first: Sequence[Array]) -> None:
        self._new_team().start(first)

    def state(self) -> SavedState:
        if self._frugal:
            return self._frugal.state()
        own = {"watched": bool(self.watcher), "is_count_given": self.is_count_given}
        return self._restored or own | (self._team.state() if self._team else {})

    def restore(self, saved: SavedState) -> None:
        if self._frugal:
            self._frugal.restore(saved)
        else:
            self._restored, self.is_count_given = saved, saved.get("is_count_given", False)

    def resume(self, saved: SavedState) -> None:
        self._new_team().restore(saved)

    def step(self) -> None:
        if self._frugal:
            self._frugal.step()
            return
        if saved := self._restored:
            if saved.get("watched"):
                self._watch(is_first=False)
            self.resume(saved)
            self._restored = None
        if self._companions is None:
            self._call_companions()
        self.advance()
        for companion in self._companions or ():
            companion.trade()

    def advance(self) -> None:
        assert self._team
        self._team.step()

    def _call_companions(self) -> None:
        """They are in no checkpoint: a resumed run gives new ones the time that is left."""
        run, self._companions = self.run, []
        if run.repeatable or self.parameters.crowd == 0 or are_many(run, self.count) or not is_compiled(run):
            return
        for executor in run.scorer.device_executors():
            count = self.parameters.crowd or min(executor.threads, planning.LARGEST_CROWD)
            self._companions.append(Companion(run, count, partial(self._team_at, executor, count)))

    def finish(self) -> None:
        for companion in self._companions or ():
            companion.stop()
        for companion in self._companions or ():
            with suppress(Stop):
                companion.trade()
