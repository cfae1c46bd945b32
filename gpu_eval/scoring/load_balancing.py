"""What "auto" is beside a GPU: each batch goes where a short measurement says that it is quicker."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from compiler.runtime.devices import DeviceArray
from cpu_fallback.batches import VALID, Decoder
from instances.base import Instance
from instances.times import Array

if TYPE_CHECKING:
    from compiler.runtime.cuda import DeviceExecutor
    from gpu_eval.cuda.decoder import CudaDecoder

_FEW, _MOST_GENES, _ENOUGH_SECONDS = 32, 1 << 23, 0.003


def seconds(task: Callable[[], object], hopeless: float = math.inf) -> float:
    """The least of a few runs, of which the first also takes memory."""
    least = math.inf
    for _ in range(3):
        began = time.perf_counter()
        task()
        if (least := min(least, time.perf_counter() - began)) > hopeless:
            break
    return least


def break_even(sizes: Sequence[int], on_cpu: Sequence[float], on_gpu: Sequence[float]) -> float:
    """The batch from which the GPU is quicker, if each takes a fixed time and a time for each row."""
    behind = [gpu - cpu for cpu, gpu in zip(on_cpu, on_gpu, strict=True)]
    if behind[0] <= 0:
        return 0 if behind[1] <= 0 else math.inf
    gained = (behind[0] - behind[1]) / (sizes[1] - sizes[0])
    return sizes[0] + behind[0] / gained if gained > 0 else math.inf


class LoadBalancer:
    def __init__(self, instance: Instance, gpu: "CudaDecoder", cpu: Decoder) -> None:
        self._gpu, self._cpu, self.used_gpu = gpu, cpu, False
        few = instance.random_population(_FEW, np.random.default_rng(0))

        def batch(count: int) -> list[Array]:
            return [
                np.resize(rows.astype(kind), (count, rows.shape[1]))
                for rows, kind in zip(few, instance.gene_types, strict=True)
            ]

        def streamed(decoder: Decoder, vectors: list[Array]) -> Callable[[], object]:
            return partial(
                decoder.decode,
                vectors,
                np.empty((len(vectors[0]), instance.value_width), instance.value_type),
                None,
                True,
            )

        def resident(vectors: list[Array]) -> Callable[[], object]:
            device = gpu.executor(0)
            assert device
            return partial(gpu.decode_on_device, list(map(device.put, vectors)), False, True)

        sizes = [_FEW, 8 * _FEW]
        on_cpu = [seconds(streamed(cpu, batch(size))) for size in sizes]
        while on_cpu[1] < _ENOUGH_SECONDS and 4 * sizes[1] * instance.genes < _MOST_GENES:
            sizes[1] *= 4
            on_cpu[1] = seconds(streamed(cpu, batch(sizes[1])))
        self.least_streamed, self.least_resident = (
            break_even(sizes, on_cpu, [seconds(task(batch(size)), 50 * on_cpu[1]) for size in sizes])
            for task in (partial(streamed, gpu), resident)
        )

    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        worth_it = len(values) >= self.least_streamed
        self.used_gpu |= worth_it
        if worth_it and self._gpu.decode(vectors, values, detail, check) == VALID:
            return VALID
        # A genome may only have passed a GPU's limits.
        return self._cpu.decode(vectors, values, detail, check)

    def decode_on_device(
        self, vectors: Sequence[DeviceArray], detailed: bool, check: bool
    ) -> tuple[DeviceArray, DeviceArray | None, int]:
        return self._gpu.decode_on_device(vectors, detailed, check)

    def executor(self, rows: int) -> "DeviceExecutor | None":
        worth_it = rows >= self.least_resident
        self.used_gpu |= worth_it
        return self._gpu.executor(rows) if worth_it else None

    def executors(self) -> Sequence["DeviceExecutor"]:
        self.used_gpu = True
        return self._gpu.executors()
