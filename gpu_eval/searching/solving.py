"""Assembling an evaluator, an algorithm and a budget into a result."""

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from compiler.runtime import compilation
from gpu_eval.files.results import Result
from gpu_eval.scoring.backends import require_numba
from gpu_eval.scoring.engine import Engine
from gpu_eval.searching.progress import Progress
from instances.base import Instance
from instances.errors import InputError


@compilation.own_clock()
def solve(
    instance: Instance,
    algorithm: object = None,
    *,
    parameters: Mapping[str, object] | None = None,
    population: int | None = None,
    seed: int = 1,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    max_iterations: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float = 60,
    progress: Progress | None = None,
    initial: object = None,
) -> Result:
    """Search for good schedules; with no `algorithm`, by the strongest one for the instance.

    An algorithm is one of ours by name, your own function of a run or "file.py:name", or one of pymoo's, as
    "pymoo:NSGA3" or as an object. If your code raises, the error's `result` has the best found until then.

    The run ends at the first budget it reaches, at the lower bound, or on Ctrl-C, and gives the best
    found. With no budget it ends by itself in seconds. With the same seed and a budget of evaluations or
    iterations, the result is the same on every backend and thread count.

    `population` is short for that entry of `parameters`. A run with a `checkpoint` file saves itself
    there every `checkpoint_every` seconds and on SIGTERM, and goes on from it. `progress` is called
    after each iteration with the share of the budget spent and the best value of the first objective,
    and ends the run by returning `STOP`. `initial` is where to start from: a result, a schedule, genomes
    or a file of them. The result is never worse than they are.

    >>> solve(load("ta001"), "neh").objectives
    {'makespan': 1286}
    """
    began, compiling = time.perf_counter(), compilation.clock()
    require_numba("searching")
    from algorithms.run import Run
    from gpu_eval.searching.driving import drive, rehearse
    from gpu_eval.searching.reporting import result_of
    from gpu_eval.searching.settings import settle, warm_start

    engine = Engine(instance, backend, threads, devices)
    limits = {"time_limit": time_limit, "max_evaluations": max_evaluations, "max_iterations": max_iterations}
    settings = settle(instance, algorithm, parameters, population, seed, limits, checkpoint)
    first = warm_start(instance, settings, initial)
    store = settings.open_checkpoint(instance, checkpoint, checkpoint_every)

    rehearse(engine, settings)
    kind = settings.algorithm.search
    search = kind(Run(engine, settings.budget, settings.seed, kind.front), settings.parameters_with(store))
    startup = time.perf_counter() - began - compiling.seconds
    try:
        stopped = drive(search, store, progress, first)
    except InputError as error:
        if settings.algorithm.code and len(search.run.archive):
            with suppress(InputError):
                error.result = result_of(search, settings, "error", engine.backend_used, startup)
                error.add_note(
                    f"The best found until then, {error.result.objectives}, is this error's `result`."
                )
        raise
    return result_of(search, settings, stopped, engine.backend_used, startup)
