"""Driving a search to its end, with progress, checkpoints and interruptions between its iterations."""

import signal
import warnings
from contextlib import suppress

import numpy as np

from algorithms.run import Budget, Run, Stop
from algorithms.search import Search
from compiler.interpreter import watchdog
from compiler.runtime import imports
from gpu_eval.files.checkpoints import Checkpoint
from gpu_eval.scoring.engine import Engine
from gpu_eval.searching.interrupts import interruptible
from gpu_eval.searching.progress import STOP, Progress
from gpu_eval.searching.settings import Settings
from instances.errors import InputError
from instances.times import Array

_REHEARSAL, _SHORT = Budget(time_limit=0.02, max_iterations=2), 2.0
_rehearsed: set[tuple[str, str]] = set()


def rehearse(engine: Engine, settings: Settings) -> None:
    """Code is slower on its first use in a process, by some 20 ms, which a short time limit would feel.

    Python of the user's is left alone, since it may print, count or take long.
    """
    instance, kind = engine.instance, settings.algorithm.search
    is_users = (settings.algorithm.code and kind.resumes) or (instance.is_code and engine.backend == "numpy")
    key = instance.problem, settings.name
    if is_users or key in _rehearsed or (settings.budget.time_limit or _SHORT) >= _SHORT:
        return
    _rehearsed.add(key)
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        search = kind(Run(engine, _REHEARSAL, settings.seed, kind.front), settings.parameters)
        if drive(search, None, None, []) in ("interrupted", "terminated"):
            raise KeyboardInterrupt


def drive(search: Search, store: Checkpoint | None, progress: Progress | None, first: list[Array]) -> str:
    """Returns why it stopped."""

    run = search.run

    def between() -> None:
        answer = None
        if progress:
            best = run.history[-1][2] if run.history else np.inf
            share = max(run.progress, run.seconds / (run.budget.time_limit or np.inf))
            answer = progress(min(share, 1), run.instance.shown(best))
        if store:
            store.between_iterations(search)
        if answer is STOP:
            raise Stop("requested")

    run.set_clock(0)
    started, stopped = store.resume(search) if store else (False, None)
    if not stopped:
        with interruptible(run, saves=store is not None) as received, imports.counted_as_compiling():
            watching = watchdog.overdue.set(lambda: run.overdue)
            try:
                stopped = search.drive(between, started, first)
            except KeyboardInterrupt:
                if not len(run.archive):
                    raise
                stopped = "interrupted"
            finally:
                watchdog.overdue.reset(watching)
        if stopped == "interrupted":
            stopped = "terminated" if signal.SIGTERM in received else stopped
        elif store:
            store.save(search, None if stopped == "requested" else stopped)
    for genomes in filter(None, (first, store.best if store else [])):
        with suppress(Stop):
            run.take_given(genomes)
    return stopped
