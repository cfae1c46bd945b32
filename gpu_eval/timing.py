"""How fast each backend is on this machine."""

import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from compiler.runtime import devices
from gpu_eval.scoring.backends import BACKENDS, Unavailable
from gpu_eval.scoring.evaluator import Evaluator
from gpu_eval.scoring.genomes import on_host
from gpu_eval.searching.solving import solve
from instances.base import Instance
from instances.limits import fits_memory
from instances.schema import Document
from instances.times import Array


def throughputs(
    instance: Instance, backends: tuple[str, ...], count: int | None, threads: int | None
) -> Iterator[dict[str, object]]:
    """Genomes a second, with checks. The values are compared with the reference's too."""
    reference = Evaluator(instance, "numpy")
    few = reference.random_population(min(count or 512, 512), seed=1)
    wanted = reference.evaluate(*few)
    for backend in backends or BACKENDS:
        try:
            evaluator = Evaluator(instance, backend, threads)
        except Unavailable:
            if backends:
                raise
            continue
        for place in ("host", "device")[: 1 + (backend == "cuda")]:
            rows, seconds, values = _timed(evaluator, few, count, place == "device")
            agrees = all(
                np.array_equal(values[name], np.resize(wanted[name], values[name].shape)) for name in wanted
            )
            yield {
                "instance": instance.name,
                "backend": backend,
                "input": place,
                "population": rows,
                "genomes_a_second": rows / seconds,
                "agrees": agrees,
            }


def _timed(
    evaluator: Evaluator, few: tuple[Array, ...], count: int | None, on_device: bool
) -> tuple[int, float, dict[str, Array]]:
    """Without a `count`, the population grows until one call takes long enough to time."""
    rows, genes = count or len(few[0]), sum(vector.shape[1] for vector in few)
    while True:
        fits_memory(4 * rows * genes, f"a population of {rows:,}")
        population = [np.resize(vector, (rows, vector.shape[1])) for vector in few]
        population = [devices.cupy().asarray(vector) for vector in population] if on_device else population
        seconds = np.inf
        for _ in range(3):
            began = time.perf_counter()
            values = evaluator.evaluate(*population)
            seconds = min(seconds, time.perf_counter() - began)
        if count or seconds > 0.03 or rows * genes > 1 << 25:
            return (
                rows,
                seconds,
                {name: on_host(column) for name, column in values.items()},
            )
        rows *= 4


def generations(
    instance: Instance, backends: tuple[str, ...], count: int | None, threads: int | None
) -> Iterator[Document]:
    """Children a second in whole generations of `ga`. All backends must find the same."""
    # As many as the host breeds in a moment, if the user does not say.
    count, found = max(count or min((1 << 23) // instance.cells, 1 << 16), 2), None
    for backend, resident in (("numba", False), ("cuda", False), ("cuda", True)):
        times: list[float] = []
        try:
            if backend not in (backends or BACKENDS):
                continue
            result = solve(
                instance,
                "ga",
                parameters={"population": count, "resident": resident},
                max_iterations=4,
                backend=backend,
                threads=threads,
                progress=lambda *_, times=times: times.append(time.perf_counter()),
            )
        except Unavailable:
            continue
        except RuntimeError:  # The search has noticed a wrong kernel.
            result = None
        found = found or result
        yield {
            "instance": instance.name,
            "backend": backend,
            "input": "device" if resident else "host",
            "population": count,
            "children_a_second": count / np.diff(times).min() if len(times) > 1 else 0.0,
            "agrees": bool(result and found and result.solutions == found.solutions),
        }


def searches(
    instance: Instance, backends: tuple[str, ...], seconds: float, threads: int | None
) -> list[Document]:
    """The default solver for the same seconds: on the CPU alone, and with each GPU that there is."""
    rows: list[Document] = []
    for backend in ("numba", "cuda"):
        if backend in (backends or BACKENDS):
            with suppress(Unavailable):
                gpus = range(len(devices.device_names())) if backend == "cuda" else ()
                given: Document = {"backend": backend, "threads": threads, "devices": list(gpus) or None}
                result = solve(instance, time_limit=seconds, **given)
                rows.append(
                    {
                        "instance": instance.name,
                        "algorithm": result.algorithm,
                        "backend": backend,
                        "seconds": seconds,
                        "evaluations": result.evaluations,
                        "objectives": result.objectives,
                    }
                )
    return rows
