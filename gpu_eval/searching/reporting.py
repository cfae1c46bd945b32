"""From a finished search to its result."""

import platform
from functools import cache
from importlib import metadata

import msgspec
import numpy as np

from algorithms.search import Search
from gpu_eval import __version__
from gpu_eval.files.results import Result, Solution, percent_above, remember_instance
from gpu_eval.fronts import Value
from gpu_eval.searching.settings import Settings
from instances.times import from_ticks


def result_of(search: Search, settings: Settings, stopped: str, backend: str, startup: float) -> Result:
    run = search.run
    instance, archive, seconds = run.instance, run.archive, run.seconds
    spent = run.processor_time
    # Many searches price their own moves, so what they found is validated and scored once more.
    narrow = instance.narrowed(archive.genomes)
    scored = run.scorer.decode(narrow, check=True)[0]
    values = instance.confirmed(narrow, archive.values, scored, run.evaluations)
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
    result = Result(
        instance=instance.name,
        problem=instance.problem,
        algorithm=settings.name,
        code=settings.algorithm.code,
        parameters=msgspec.to_builtins(search.parameters),
        seed=settings.seed,
        backend=backend,
        stopped=stopped,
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
        maximize=list(instance.maximize),
        solutions=solutions,
        history=[(count, round(when, 6), instance.shown(value)) for count, when, value in run.history],
        compile_seconds=run.compiling.seconds,
        startup_seconds=startup,
        cpu_seconds=max(spent.cpu, 0),
        waited_seconds=max(spent.waited, 0),
        front_history=[
            (count, round(when, 6), [list(instance.listed(row).values()) for row in front])
            for count, when, front in run.fronts
        ],
    )
    return remember_instance(result, instance)


def _gap(value: Value, reference: Value | None) -> float | None:
    """Intervals count by their middles."""
    return None if reference is None else percent_above(float(np.mean(value)), float(np.mean(reference)))


@cache
def versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in ("numpy", "numba", "moocore")}
    return {"gpu-eval": __version__, "python": platform.python_version(), **packages}
