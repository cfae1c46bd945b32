"""Driving a search to its end, with progress, checkpoints and interruptions between its iterations."""

import signal
from contextlib import suppress

import numpy as np

from algorithms.run import Stop
from algorithms.search import Search
from compiler.interpreter import watchdog
from gpu_eval.files.checkpoints import Checkpoint
from gpu_eval.searching.interrupts import interruptible
from gpu_eval.searching.progress import STOP, Progress
from instances.times import Array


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
        with interruptible(run, saves=store is not None) as received:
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
