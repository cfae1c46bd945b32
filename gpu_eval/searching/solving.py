"""Assembling an evaluator, an algorithm and a budget into a result."""

import enum
import os
import platform
import signal
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from cpu_fallback.toolkit import compilation
from gpu_eval import __version__
from gpu_eval.custom.compiling import confirmed
from gpu_eval.custom.model import Custom
from gpu_eval.files.populations import initial_genomes
from gpu_eval.files.results import Result, Solution, percent_above
from gpu_eval.problems import searches
from gpu_eval.scoring.backends import require_numba
from gpu_eval.scoring.engine import Engine
from instances.base import Instance
from instances.errors import InputError, located
from instances.schema import Natural, Positive, parse
from instances.times import Array, from_ticks

if TYPE_CHECKING:
    from algorithms.run import Run
    from algorithms.search import Search
    from gpu_eval.files.checkpoints import Checkpoint


class _Signal(enum.Enum):
    """Return it from the `progress` of `solve` to end the run with the best found."""

    STOP = "STOP"


STOP = _Signal.STOP
Progress = Callable[[float, float], object]


@compilation.own_clock()
def solve(
    instance: Instance,
    algorithm: str | None = None,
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
    from algorithms.run import Budget, Run
    from gpu_eval.files.checkpoints import Checkpoint

    engine = Engine(instance, backend, threads, devices)
    name, chosen = searches(instance.problem).find(
        instance, algorithm, checkpoint is not None and Path(checkpoint).exists()
    )
    given = parse(parameters or {}, dict[str, Any], "parameters")
    if population is not None:
        if "population" not in chosen.search.Parameters.__struct_fields__:
            raise InputError(
                f"{name} has no population; leave it out, or choose an algorithm that has, such as ga"
            )
        given["population"] = population
    settings, seed = chosen.parameters({**chosen.suited(instance), **given}), parse(seed, Natural, "seed")
    budget = parse(
        {"time_limit": time_limit, "max_evaluations": max_evaluations, "max_iterations": max_iterations},
        Budget,
    )
    budget = chosen.default_budget(instance) if budget == Budget() else budget

    if initial is not None and not chosen.search.warm_starts:
        able = searches(instance.problem).able(instance, warm=True)
        raise InputError(f"{name} cannot start from given solutions; choose from {able}")
    with located("initial"):
        first = [] if initial is None else initial_genomes(instance, initial)

    store = None
    if checkpoint is not None:
        identity = {
            "instance": instance.fingerprint,
            "algorithm": name,
            "parameters": settings,
            "seed": seed,
            "budget": budget,
        }
        store = Checkpoint(
            Path(checkpoint),
            msgspec.to_builtins(identity),
            parse(checkpoint_every, Positive, "checkpoint_every"),
            given.keys(),
        )
        settings = chosen.parameters(msgspec.to_builtins(settings) | store.parameters)
    search = chosen.search(Run(engine, budget, seed, chosen.search.front), settings)
    startup = time.perf_counter() - began - compiling.seconds
    stopped = _drive(search, store, progress, first)
    return _result(
        search.run,
        algorithm=name,
        parameters=msgspec.to_builtins(search.parameters),
        seed=seed,
        stopped=stopped,
        backend=engine.backend_used,
        startup_seconds=startup,
    )


def _drive(
    search: "Search", store: "Checkpoint | None", progress: Progress | None, first: list[Array]
) -> str:
    from algorithms.run import Stop
    from gpu_eval.searching.interrupts import interruptible

    run = search.run

    def between() -> None:
        answer = None
        if progress:
            best = run.history[-1][2] if run.history else np.inf
            share = max(run.progress, run.seconds / (run.budget.time_limit or np.inf))
            answer = progress(min(share, 1), from_ticks(best, run.instance.scale))
        if store:
            store.between_iterations(search)
        if answer is STOP:
            raise Stop("requested")

    run.set_clock(0)
    started, stopped = store.resume(search) if store else (False, None)
    if not stopped:
        with interruptible(run, saves=store is not None) as received:
            try:
                stopped = search.drive(between, started, first)
            except KeyboardInterrupt:
                if not len(run.archive):
                    raise
                stopped = "interrupted"
        if stopped == "interrupted":
            stopped = "terminated" if signal.SIGTERM in received else stopped
        elif store:
            store.save(search, None if stopped == "requested" else stopped)
    for genomes in filter(None, (first, store.best if store else [])):
        with suppress(Stop):
            run.take_given(genomes)
    return stopped


def _result(run: "Run", **fields: Any) -> Result:
    instance, archive, seconds = run.instance, run.archive, run.seconds
    # Many searches price their own moves, so what they found is validated and scored once more.
    narrow = instance.narrowed(archive.genomes)
    values = run.scorer.decode(narrow, check=True)[0]
    if isinstance(instance, Custom):
        values = confirmed(instance, narrow, archive.values, run.evaluations)
    elif not np.array_equal(values, archive.values):
        raise RuntimeError(f"{fields['algorithm']} found {archive.values}, and the evaluator gives {values}")
    solutions = [
        Solution(
            {
                vector.name: rows[index].tolist()
                for vector, rows in zip(instance.genome, archive.genomes, strict=True)
            },
            instance.listed(values[index]),
        )
        for index in range(len(values))
    ]
    best = solutions[0].objectives[instance.objectives[0]]
    bound = None if instance.lower_bound is None else from_ticks(instance.lower_bound, instance.scale)
    return Result(
        instance=instance.name,
        problem=instance.problem,
        evaluations=run.evaluations,
        seconds=seconds,
        iterations=run.iterations,
        budget=msgspec.to_builtins(run.budget),
        threads=run.scorer.threads,
        lower_bound=bound,
        gap_to_bound=_gap(best, bound),
        best_known=instance.best_known,
        gap_to_best_known=_gap(best, instance.best_known),
        fingerprint=instance.fingerprint,
        options=instance.options,
        versions=dict(versions()),
        solutions=solutions,
        history=[
            (count, round(when, 6), from_ticks(value, instance.scale)) for count, when, value in run.history
        ],
        compile_seconds=run.compiling.seconds,
        **fields,
    )


def _gap(value: Any, reference: Any) -> float | None:
    """Intervals count by their middles."""
    return None if reference is None else percent_above(float(np.mean(value)), float(np.mean(reference)))


@cache
def versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in ("numpy", "numba", "moocore")}
    return {"gpu-eval": __version__, "python": platform.python_version(), **packages}
