"""Doing the runs of a plan that its folder lacks."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from gpu_eval.experiments import cluster, local, schedules
from gpu_eval.experiments.plan import Plan, plan_from, read_plan
from gpu_eval.experiments.store import Store, continued
from instances.errors import InputError
from instances.schema import Count, parse


class Tally(NamedTuple):
    runs: int
    done: int  # In this launch.
    failed: int


def launch(
    plan: Plan,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    on_failure: Callable[[str], None],
    progress: Callable[[float, str], None] | None = None,
) -> Tally:
    design = continued(plan.design, plan.instances, out)
    runs = design.interleaved()
    with Store(out, design) as store:
        tasks = [plan.task(run) for run in runs if not store.has(run)]
        outcomes = cluster.execute(tasks, scheduler) if scheduler else local.execute(tasks, workers)
        for done, (task, outcome) in enumerate(outcomes, len(runs) - len(tasks) + 1):
            store.add(task.run, outcome)
            if isinstance(outcome, str):
                on_failure(
                    f"Failed: {task.run.instance}, {task.run.algorithm}, seed {task.run.seed}: {outcome}"
                )
            if progress:
                progress(done / len(runs), f"{done} of {len(runs)} runs")
        failed = sum(not store.has(run) for run in runs)
        schedules.keep_best(out, design, plan.instances)
    return Tally(len(runs), len(tasks) - failed, failed)


def experiment(
    plan: str | os.PathLike[str] | Mapping[str, object],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Path:
    """Do the runs of a plan that the folder `out` lacks, and return the folder, which `report` takes.

    The plan is a TOML file, or a dictionary with the same keys. That may hold instances and algorithms as
    objects, and each of the two as a dictionary by label. A run that fails is a warning, and is tried again
    by the next call.
    """
    if workers is not None and scheduler:
        raise InputError("workers are local processes; a cluster has its own")
    if not isinstance(plan, str | os.PathLike | Mapping):
        raise InputError(f"a plan is a path or a dictionary, not {type(plan).__name__}")
    resolved = plan_from(plan, Path(), Path(out).name) if isinstance(plan, Mapping) else read_plan(Path(plan))
    workers = None if workers is None else parse(workers, Count, "workers")
    launch(resolved, Path(out), workers, scheduler, lambda text: warnings.warn(text, stacklevel=4))
    return Path(out)
