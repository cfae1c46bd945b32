"""A backend bound to an instance: what the Evaluator wraps, and what an algorithm is handed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import numpy as np

from cpu_fallback.batches import VALID
from cpu_fallback.toolkit import compilation
from cpu_fallback.toolkit.threads import MOST_THREADS, cores
from gpu_eval.cuda.runtime import on_device_of
from gpu_eval.problems import searches
from gpu_eval.scoring.backends import open_backend
from gpu_eval.scoring.genomes import is_on_device, on_host
from instances.base import Instance
from instances.errors import InputError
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
        with compilation.clock.running():
            self.backend, self._decoder = open_backend(instance, backend, self.threads, self.devices)
        self.overlaps = self.backend == "cuda"

    def variation(self) -> "Variation":
        return searches(self.instance.problem).variation(self.instance, self.threads)

    def for_instance(self, instance: Instance) -> "Engine":
        return Engine(instance, self.backend, self.threads, self.devices)

    def decode(
        self, vectors: Sequence[Array], *, detailed: bool = False, check: bool = False
    ) -> tuple[Array, Any]:
        """Rows of objective values in ticks, and the problem's detail if it is asked for."""
        instance, count = self.instance, len(vectors[0])
        if is_on_device(vectors[0]):
            values, detail, bad = self._decoder.decode_on_device(vectors, detailed, check)  # type: ignore[attr-defined]
        else:
            values = np.empty((count, instance.value_width), instance.value_type)
            detail = instance.detail.empty(count) if detailed and instance.detail else None
            bad = self._decoder.decode(vectors, values, detail, check) if count else VALID
        if bad != VALID:
            raise InputError(f"row {bad}: {instance.fault(*(on_host(vector[bad]) for vector in vectors))}")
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
