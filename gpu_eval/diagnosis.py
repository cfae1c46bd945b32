"""What works on this machine, and how fast."""

import platform
import time
from collections.abc import Iterator
from importlib import metadata

import numpy as np

from compiler.runtime import devices
from compiler.runtime.threads import cores
from gpu_eval import __version__
from gpu_eval.cuda.offline import compile_for
from gpu_eval.cuda.program import Kernel, Program
from gpu_eval.files.loading import generate, load
from gpu_eval.problems import problem_of
from gpu_eval.scoring.backends import BACKENDS, Unavailable, disagreement, open_backend
from gpu_eval.scoring.evaluator import Evaluator
from gpu_eval.scoring.genomes import on_host
from instances.base import Instance
from instances.limits import fits_memory
from instances.schema import Document
from instances.times import Array

_PACKAGES = ("numpy", "numba", "llvmlite", "cupy-cuda12x", "cupy-cuda13x", "cupy", "distributed", "pymoo")
_OFFLINE_ARCHITECTURE = 80


def samples() -> list[Instance]:
    """One instance for each kernel."""
    return [load("ta081"), generate("fjsp"), load("rhfs-50x3x2"), load("mopj-17x150")]


def program(instance: Instance, detailed: bool, architecture: int = _OFFLINE_ARCHITECTURE) -> Program:
    """Of an instance whose kernel is hand-written."""
    kernel = problem_of(instance).kernel(instance, detailed)
    assert isinstance(kernel, Kernel)
    return Program(instance, kernel, detailed, architecture)


def machine() -> dict[str, object]:
    installed = {each.name.lower(): each.version for each in metadata.distributions() if each.name}
    packages = {name: installed[name] for name in _PACKAGES if name in installed}
    system = f"{platform.system()} {platform.machine()}, {cores()} cores"
    gpus = ", ".join(devices.device_names()) or f"none: {devices.missing()}"
    return {
        "gpu-eval": __version__,
        "python": platform.python_version(),
        "system": system,
        **packages,
        "GPUs": gpus,
    }


def kernel_checks() -> Iterator[Document]:
    """A row for each kernel of each tuned backend. Its `ok` is None if it could not be run."""
    for backend in BACKENDS[:-1]:
        for instance in samples():
            for detail in dict.fromkeys([None, instance.detail]):
                try:
                    ok, note = _check(instance, backend, detail is not None)
                except Exception as error:  # Whatever goes wrong is what the user came to learn.
                    ok, note = False, f"{type(error).__name__}: {error}"
                yield {
                    "backend": backend,
                    "kernel": f"{instance.problem} {detail.name if detail else 'objectives'}",
                    "ok": ok,
                    "note": note,
                }


def _check(instance: Instance, backend: str, detailed: bool) -> tuple[bool | None, str]:
    try:
        cause = disagreement(instance, open_backend(instance, backend, cores(), None)[1], detailed)
    except Unavailable as error:
        if backend != "cuda":
            return None, str(error)
        if not devices.importable():
            return None, "not run: CuPy is not installed"
        usage = compile_for(
            program(instance, detailed).source(instance.gene_types, True), _OFFLINE_ARCHITECTURE
        )
        return (
            None,
            f"not run: no device. Compiles for sm_{_OFFLINE_ARCHITECTURE}, {usage.registers} registers",
        )
    return cause is None, cause or "agrees with the reference"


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
    from gpu_eval.searching.solving import solve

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
