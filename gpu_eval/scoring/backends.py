"""The choice of a backend."""

import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from compiler.ir import Refused, listed
from compiler.runtime.devices import missing, plausible
from cpu_fallback.batches import VALID, Decoder, PlainDecoder
from gpu_eval.problems import compiled_parts, problem_of
from gpu_eval.scoring.load_balancing import LoadBalancer
from instances.base import Instance
from instances.errors import InputError, unknown
from instances.times import Array

if TYPE_CHECKING:
    from gpu_eval.cuda.decoder import CudaDecoder

Made = TypeVar("Made", bound=Decoder)

BACKENDS = ("cuda", "numba", "numpy")


class Unavailable(InputError):
    """A backend cannot run here. The message says what to install."""


def require_numba(user: str) -> None:
    try:
        import numba
    except Exception as error:  # A broken install raises more than ImportError.
        raise Unavailable(
            f"{user} needs Numba, which cannot be imported ({error}); pip install numba"
        ) from None
    if numba.config.DISABLE_JIT:
        raise Unavailable(f"{user} needs Numba's compiler, which NUMBA_DISABLE_JIT turns off; unset it")


def open_backend(
    instance: Instance, backend: str, threads: int, devices: Sequence[int] | None
) -> tuple[str, Decoder]:
    """Its name and its decoder. "auto" falls back, and so does a function that cannot be compiled."""
    if backend not in ("auto", *BACKENDS):
        raise unknown("backend", backend, ("auto", *BACKENDS))
    if devices is not None and backend not in ("auto", "cuda"):
        raise InputError(f"devices are for the cuda backend, not {backend}")
    for notice in instance.notices:
        warnings.warn(notice, stacklevel=2)
    plain = "numpy", PlainDecoder(instance, problem_of(instance).reference)
    if backend == "numpy":
        return plain
    if backend == "cuda" or devices is not None:
        return "cuda", _cuda(instance, devices, threads)
    try:
        require_numba("the numba backend")
        on_cpu = _checked(instance, lambda: compiled_parts(instance.problem).tuned(instance, threads))
    except Unavailable as error:
        if backend != "auto":
            raise
        if instance.is_code:
            warnings.warn(f"{instance.name} runs in the interpreter: {error}", stacklevel=2)
        return plain
    except Refused as refused:
        warnings.warn(
            listed(f"{instance.name} runs in the interpreter, which is far slower", refused.faults),
            stacklevel=2,
        )
        return plain
    if backend == "auto" and plausible() and (balanced := _proven_cuda(instance, threads, on_cpu)):
        return "cuda", balanced
    return "numba", on_cpu


def _checked(instance: Instance, make: Callable[[], Made]) -> Made:
    if instance.faults:
        raise Refused(instance.faults)
    decoder = make()
    if check := problem_of(instance).self_check:
        check(instance, decoder)
    return decoder


def _cuda(instance: Instance, devices: Sequence[int] | None, threads: int) -> "CudaDecoder":
    from gpu_eval.cuda.decoder import CudaDecoder

    def make() -> CudaDecoder:
        if cause := missing():
            raise Unavailable(f"the cuda backend is not available: {cause}")
        return CudaDecoder(instance, problem_of(instance).kernel, devices, threads)

    try:
        return _checked(instance, make)
    except Refused as refused:
        raise Unavailable(listed(f"{instance.name} cannot run on the cuda backend", refused.faults)) from None


def _proven_cuda(instance: Instance, threads: int, on_cpu: Decoder) -> LoadBalancer | None:
    try:
        decoder = _cuda(instance, None, threads)
        if problem_of(instance).self_check or not (cause := disagreement(instance, decoder)):
            return LoadBalancer(instance, decoder, on_cpu)
    except Unavailable:
        return None
    except Exception as error:  # Any fault of the driver or the compiler is a reason to use the CPU.
        cause = f"{type(error).__name__}: {error}"
    warnings.warn(f"the cuda backend is not used, because of its self-check: {cause}", stacklevel=2)
    return None


def disagreement(instance: Instance, decoder: Decoder, detailed: bool = False) -> str | None:
    """How a decoder differs from the reference on a small random batch, if it does."""
    population = instance.random_population(40, np.random.default_rng(0))
    outputs = []
    for each in (decoder, PlainDecoder(instance, problem_of(instance).reference)):
        values: Array = np.zeros((40, instance.value_width), instance.value_type)
        detail = instance.detail.empty(40) if detailed and instance.detail else None
        if (row := each.decode(population, values, detail, True)) != VALID:
            return f"it refuses the valid row {row}"
        outputs.append([values] if detail is None else [values, detail])
    for found, wanted in zip(*outputs, strict=True):
        if not np.array_equal(found, wanted) and np.isfinite(wanted).all():
            at = tuple(np.argwhere(found != wanted)[0])
            return f"row {at[0]} gives {found[at]} where the reference gives {wanted[at]}"
    return None
