"""A backend bound to an instance: what the Evaluator wraps, and what an algorithm is handed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import numpy as np

from compiler.runtime import compilation
from compiler.runtime.devices import on_device_of
from compiler.runtime.executor import Executor, HostExecutor
from compiler.runtime.threads import MOST_THREADS, cores
from cpu_fallback.batches import VALID, DeviceDecoder
from cpu_fallback.translated import DecoderSpec
from gpu_eval.problems import problem_of, searches
from gpu_eval.scoring.backends import open_backend
from gpu_eval.scoring.genomes import is_on_device, on_host, valid_population
from gpu_eval.scoring.load_balancing import LoadBalancer
from instances.base import Instance
from instances.errors import InputError
from instances.genes import widened
from instances.schedule import Schedule
from instances.schema import Natural, parse
from instances.times import Array

if TYPE_CHECKING:
    from algorithms.variation import Variation

Threads = Annotated[int, msgspec.Meta(ge=1, le=MOST_THREADS)]
Devices = Annotated[list[Natural], msgspec.Meta(min_length=1)]
# Intervals are ranked by their squares, which must be finite too.
_LARGEST_INTERVAL = 1e150


class Engine:
    def __init__(
        self,
        instance: Instance,
        backend: str = "auto",
        threads: int | None = None,
        devices: Sequence[int] | None = None,
    ) -> None:
        if not isinstance(instance, Instance):
            raise InputError(
                f"an instance is needed, not {type(instance).__name__}; get one from gpu_eval.load"
            )
        self.instance = instance
        self.threads: int = cores() if threads is None else parse(threads, Threads, "threads")
        self.devices = None if devices is None else parse(devices, Devices, "devices")
        with compilation.running():
            self.backend, self._decoder = open_backend(instance, backend, self.threads, self.devices)
        self._on_device = self._decoder if isinstance(self._decoder, DeviceDecoder) else None
        self._asked = backend
        self.wide = backend == "cuda" or devices is not None
        self.overlaps = self.backend == "cuda"

    @property
    def backend_used(self) -> str:
        """Beside a GPU, "auto" may have kept all of a search on the CPU."""
        return (
            "numba"
            if isinstance(self._decoder, LoadBalancer) and not self._decoder.used_gpu
            else self.backend
        )

    def executor(self, rows: int = 0) -> Executor:
        device = self._on_device.executor(rows) if self._on_device and rows else None
        return device or HostExecutor(self.threads)

    def device_executors(self) -> Sequence[Executor]:
        return self._on_device.executors() if self._on_device else ()

    def variation(self, rows: int = 0) -> "Variation":
        return self.variation_at(self.executor(rows))

    def variation_at(self, executor: Executor) -> "Variation":
        from algorithms.variation import Variation

        return Variation(self.instance, searches(self.instance.problem).operators(self.instance), executor)

    def decoder_spec(self) -> DecoderSpec | None:
        decoder_spec = problem_of(self.instance).decoder_spec
        interpreted = self.backend == "numpy" and self.instance.is_code
        return decoder_spec(self.instance) if decoder_spec and not interpreted else None

    def validated(self, vectors: Sequence[object]) -> list[Array]:
        return self.instance.narrowed(valid_population(self.instance, vectors))

    def schedule(self, genome: Sequence[Array]) -> Schedule:
        schedules = problem_of(self.instance).reference.schedules
        return next(schedules(self.instance, *(widened(genes[None]) for genes in genome)))

    def for_instance(self, instance: Instance) -> "Engine":
        return Engine(instance, self._asked, self.threads, self.devices)

    def decode(
        self, vectors: Sequence[Array], *, detailed: bool = False, check: bool = False, first_row: int = 0
    ) -> tuple[Array, Any]:
        """Rows of objective values in ticks, and the problem's detail if it is asked for.

        An error counts rows from `first_row`.
        """
        instance, count = self.instance, len(vectors[0])
        if self._on_device and is_on_device(vectors[0]):
            values, detail, bad = self._on_device.decode_on_device(vectors, detailed, check)
        else:
            values = np.empty((count, instance.value_width), instance.value_type)
            detail = instance.detail.empty(count) if detailed and instance.detail else None
            bad = self._decoder.decode(vectors, values, detail, check) if count else VALID
        if bad != VALID:
            genome = [on_host(vector[bad]) for vector in vectors]
            error = InputError(cause) if (cause := instance.fault(*genome)) else instance.failure(*genome)
            raise type(error)(f"row {first_row + bad}: {error}") from error.__cause__
        # Looking at a device's values means waiting for them. Unchecked, an overflow shows as inf or NaN.
        if instance.intervals and count and (check or not is_on_device(values)):
            with on_device_of(values):
                if not float(values.max()) < _LARGEST_INTERVAL:
                    refuse_overflow(on_host(values))
        return values, detail


def refuse_overflow(values: Array) -> None:
    if (rows := np.flatnonzero(~(values < _LARGEST_INTERVAL).all(axis=-1))).size:
        raise InputError(
            f"row {rows[0]}: the schedule overflows, passing {_LARGEST_INTERVAL:g}; "
            "lower deterioration or forgetting, or use maintenance"
        )
