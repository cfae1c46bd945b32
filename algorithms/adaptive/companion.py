"""A crowd on a GPU, beside the host's search. Neither waits for the other; they trade their best."""

import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import NamedTuple

from algorithms.adaptive.team import Team
from algorithms.run import Run, Stop
from compiler.runtime import threads
from instances.errors import InputError
from instances.times import Array


class _Report(NamedTuple):
    genomes: list[Array]
    values: Array
    evaluations: int


def _report(run: Run) -> _Report:
    """An archive replaces its arrays and never changes them, so another thread may read these."""
    return _Report(run.archive.genomes, run.archive.values, run.evaluations)


class Companion:
    """It has a run of its own, which only its thread touches."""

    def __init__(self, host: Run, count: int, new_team: Callable[[Run], Team]) -> None:
        self._host, self._own = host, Run(host.scorer, host.budget, host.draw_seed(), front=True)
        self._told, self._found, self._counted = _report(host), _report(self._own), 0
        self._walking: Future[None] | None = None
        self._own.set_clock(host.seconds)
        try:
            with suppress(Stop):
                team = new_team(self._own)
                team.start(host.instance.random_population(count, self._own.rng))
                self._round(team)  # It compiles, which stops the run's clock, so the host must not search.
                self._walking = threads.background(self._walk, team)
        except Exception as error:
            self._give_up(error)

    def _round(self, team: Team) -> None:
        try:
            self._own.offer(*self._told[:2])
            team.step()
        finally:
            self._found = _report(self._own)

    def _walk(self, team: Team) -> None:
        with suppress(Stop):
            while True:
                self._own.poll()
                self._round(team)

    def _give_up(self, error: BaseException) -> None:
        """A fault of the user's decoder is one on any backend. A GPU's costs "auto" only its help."""
        if self._host.scorer.wide or isinstance(error, InputError):
            raise error
        warnings.warn(f"the search goes on without a GPU: {type(error).__name__}: {error}", stacklevel=2)

    def trade(self) -> None:
        if self._walking and self._walking.done():
            ended, self._walking = self._walking, None
            if error := ended.exception():
                self._give_up(error)
        self._told, found = _report(self._host), self._found
        self._host.evaluations += found.evaluations - self._counted
        self._counted = found.evaluations
        self._host.offer(found.genomes, found.values)

    def stop(self) -> None:
        self._own.interrupted_at = 0
        if self._walking:
            self._walking.exception()
