"""The search as a whole: how many walkers there are, and what they are told of the decoder."""

import io
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Annotated

import msgspec
import numpy as np

from algorithms.adaptive.state import LEVELS
from algorithms.adaptive.team import Team, scores_in_batches
from algorithms.adaptive.watching import Unclear, Watcher
from algorithms.run import Run, SavedState
from algorithms.search import Search
from instances.errors import InputError
from instances.schema import Record
from instances.times import Array

Share = Annotated[float, msgspec.Meta(gt=0, lt=1)]
_REPEATABLE_WALKERS, _BATCH_WALKERS, _DEVICE_WALKERS = 2, 64, 8192
_TRIALS_A_GENE = 100  # With fewer for each walker, there are fewer walkers.
_LEAST_TO_WATCH, _MOST_WATCHING = 400, 0.2  # Evaluations, and a share of the time.


def _usual_walkers(run: Run) -> int:
    instance, scorer = run.instance, run.scorer
    is_compiled = not scores_in_batches(instance) and scorer.decoder_spec()
    usual = _REPEATABLE_WALKERS if run.repeatable else scorer.threads
    if not is_compiled and not instance.tolerance:
        usual = _BATCH_WALKERS
    elif is_compiled and scorer.wide and not run.repeatable:
        usual = _DEVICE_WALKERS
    elif not is_compiled and not run.repeatable:  # The interpreter takes one at a time.
        usual = 1
    return max(min(usual, run.allowance // (_TRIALS_A_GENE * instance.genes)), 1)


class AdaptiveAnnealing(Search):
    """Annealing that finds its own temperatures and moves, and recombines. It can also keep a front."""

    class Parameters(Record, frozen=True):
        # Left out: under a time limit alone, one for each thread, or thousands on the cuda backend.
        walkers: Annotated[int, msgspec.Meta(ge=1, le=1 << 20)] | None = None
        # The shares of the uphill moves that are taken at the hottest, and at the coldest.
        hot: Share = 0.5
        cold: Share = 0.00005
        guided: bool = True  # Whether it learns from what the decoder records.

    parameters: Parameters
    front = warm_starts = True

    def __init__(self, run: Run, parameters: Parameters) -> None:
        self.count = parameters.walkers or _usual_walkers(run)
        super().__init__(run, msgspec.structs.replace(parameters, walkers=self.count))
        self.watcher: Watcher | None = None
        self._team: Team | None = None
        self._restored: SavedState | None = (
            None  # It is taken up in the first step, where a run can be ended.
        )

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

    def _new_team(self) -> Team:
        shares = np.geomspace(self.parameters.hot, self.parameters.cold, LEVELS)
        watcher = self.watcher if self.watcher and self.watcher.records_compile else None
        self._team = Team(self.run, self.count, shares, watcher)
        return self._team

    def begin(self, first: Sequence[Array]) -> None:
        self._new_team().start(first)

    def state(self) -> SavedState:
        return self._restored or {"watched": bool(self.watcher), **(self._team.state() if self._team else {})}

    def restore(self, saved: SavedState) -> None:
        self._restored = saved

    def resume(self, saved: SavedState) -> None:
        self._new_team().restore(saved)

    def step(self) -> None:
        if saved := self._restored:
            if saved.get("watched"):
                self._watch(is_first=False)
            self.resume(saved)
            self._restored = None
        self.advance()

    def advance(self) -> None:
        assert self._team
        self._team.step()
