"""What works on this machine."""

import platform
from collections.abc import Callable, Iterator
from functools import partial
from importlib import metadata

import numpy as np

from compiler.frontend.arguments import flatten
from compiler.runtime import devices
from compiler.runtime.cuda import BLOCK, source_of
from compiler.runtime.threads import cores
from cpu_fallback.rows import score
from gpu_eval import __version__, sample_model
from gpu_eval.cuda.launcher import scoring_arguments
from gpu_eval.cuda.offline import compile_for
from gpu_eval.cuda.program import Kernel, Program
from gpu_eval.files.loading import generate, load
from gpu_eval.problems import problem_of
from gpu_eval.scoring.backends import BACKENDS, Unavailable, disagreement, open_backend
from gpu_eval.searching.solving import solve
from instances.base import Instance
from instances.schema import Document

_PACKAGES = ("numpy", "numba", "llvmlite", "cupy-cuda12x", "cupy-cuda13x", "cupy", "distributed", "pymoo")
_OFFLINE_ARCHITECTURE = 80
Verdict = tuple[bool | None, str]


def samples() -> list[Instance]:
    """One instance for each kernel."""
    return [load("ta081"), generate("fjsp"), load("rhfs-50x3x2"), load("mopj-17x150")]


def program(instance: Instance, detailed: bool, architecture: int = _OFFLINE_ARCHITECTURE) -> Program:
    """Of an instance whose kernel is hand-written."""
    kernel = problem_of(instance).kernel(instance, detailed)
    assert isinstance(kernel, Kernel)
    return Program(instance, kernel, detailed, architecture)


def scoring_source(instance: Instance, detailed: bool) -> str:
    if isinstance(kernel := problem_of(instance).kernel(instance, detailed), Kernel):
        return program(instance, detailed).source(instance.gene_types, True)
    genes = instance.narrowed(instance.random_population(1, np.random.default_rng(0)))
    values: np.ndarray = np.empty((1, instance.value_width), instance.value_type)
    return source_of(score, flatten(scoring_arguments(kernel, genes, [values], True), [], True)).code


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
        **({"extra for these GPUs": devices.how_to_install()} if devices.cards().architectures else {}),
    }


def kernel_checks() -> Iterator[Document]:
    """A row for each kernel of each tuned backend. Its `ok` is None if it could not be run."""
    model = sample_model.job_shop(jobs=5, steps=3)
    checks: dict[str, Callable[[str], Verdict]] = {
        f"{each.problem} {detail.name if detail else 'objectives'}": partial(_check, each, detail is not None)
        for each in samples()
        for detail in dict.fromkeys([None, each.detail])
    }
    checks["a user's decoder"] = partial(_check, model, False)
    checks["a user's operator"] = partial(_check_search, model, sample_model.descent, {})
    checks["a crowd of walkers"] = partial(_check_search, model, "adaptive", {"walkers": 2 * BLOCK})
    for backend in BACKENDS[:-1]:
        for name, check in checks.items():
            try:
                ok, note = check(backend)
            except Exception as error:  # Whatever goes wrong is what the user came to learn.
                ok, note = False, f"{type(error).__name__}: {error}"
            yield {"backend": backend, "kernel": name, "ok": ok, "note": note}


def _check_search(instance: Instance, algorithm: object, parameters: Document, backend: str) -> Verdict:
    """A search takes the same steps on every backend, and the reference confirms what it finds."""
    given: Document = {"parameters": parameters, "max_evaluations": 2000}
    try:
        found = solve(instance, algorithm, backend=backend, **given)
    except Unavailable as error:
        return None, f"not run: {'no device' if backend == 'cuda' else error}"
    if backend != "cuda":
        return True, "the reference confirms its result"
    wanted = solve(instance, algorithm, backend="numba", **given)
    if found.solutions == wanted.solutions:
        return True, "agrees with the CPU"
    return False, f"it finds {found.objectives} where the CPU finds {wanted.objectives}, or another genome"


def _check(instance: Instance, detailed: bool, backend: str) -> Verdict:
    try:
        cause = disagreement(instance, open_backend(instance, backend, cores(), None)[1], detailed)
    except Unavailable as error:
        if backend != "cuda":
            return None, str(error)
        if not devices.importable():
            return None, "not run: CuPy is not installed"
        usage = compile_for(scoring_source(instance, detailed), _OFFLINE_ARCHITECTURE)
        return (
            None,
            f"not run: no device. Compiles for sm_{_OFFLINE_ARCHITECTURE}, {usage.registers} registers",
        )
    return cause is None, cause or "agrees with the reference"
