"""The CUDA backend."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from compiler.runtime.cuda import DeviceExecutor
from compiler.runtime.devices import DeviceArray, cleared, cupy
from compiler.runtime.threads import chunks, each
from cpu_fallback.batches import VALID, first_of
from cpu_fallback.translated import DecoderSpec
from gpu_eval.cuda.launcher import HandWritten, Launcher, Translated
from gpu_eval.cuda.pipeline import Pipeline
from gpu_eval.cuda.program import Kernel, Program
from instances.base import Instance
from instances.errors import InputError
from instances.times import Array

_FEWEST_ROWS_A_DEVICE = 256


class CudaDecoder:
    def __init__(
        self,
        instance: Instance,
        kernel: Callable[[Instance, bool], Kernel | DecoderSpec],
        devices: Sequence[int] | None,
        threads: int,
    ) -> None:
        runtime = cupy().cuda.runtime
        self._devices = [runtime.getDevice()] if devices is None else list(devices)
        if max(self._devices) >= runtime.getDeviceCount() or len(set(self._devices)) < len(self._devices):
            raise InputError(
                f"devices must be different numbers below {runtime.getDeviceCount()}, not {self._devices}"
            )
        self._executors = [DeviceExecutor(device) for device in self._devices]
        self._instance, self._kernel, self._threads = instance, kernel, threads
        self._opened: dict[tuple[int, bool], tuple[Launcher, Pipeline]] = {}
        self._locks = [threading.Lock() for _ in range(runtime.getDeviceCount())]

    def executor(self, rows: int) -> DeviceExecutor | None:
        """Where a batch of `rows` may stay. Several devices share one by streaming it."""
        return self._executors[0] if len(self._devices) == 1 else None

    def executors(self) -> Sequence[DeviceExecutor]:
        return self._executors

    def _open(self, device: int, detailed: bool) -> tuple[Launcher, Pipeline]:
        if (device, detailed) not in self._opened:
            kernel = self._kernel(self._instance, detailed)
            architecture = int(cupy().cuda.Device(device).compute_capability)
            launcher = (
                Translated(kernel, device)
                if isinstance(kernel, DecoderSpec)
                else HandWritten(Program(self._instance, kernel, detailed, architecture), device)
            )
            self._opened[device, detailed] = launcher, Pipeline(self._instance, launcher, self._threads)
        return self._opened[device, detailed]

    def _outputs(self, values: Array, detail: Array | None) -> list[Array]:
        """The arrays to fill, as they lie in memory."""
        if detail is None:
            return [values]
        return [
            values,
            detail.swapaxes(1, 2) if self._instance.detail and self._instance.detail.transposed else detail,
        ]

    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        """Each device takes an equal share of the rows, from its own thread."""
        outputs = self._outputs(values, detail)

        def share(task: tuple[int, slice]) -> int:
            device, rows = task
            with self._locks[device], cupy().cuda.Device(device):
                pipeline = self._open(device, detail is not None)[1]
                bad = pipeline.decode(
                    [vector[rows] for vector in vectors], [array[rows] for array in outputs], check
                )
            return VALID if bad == VALID else rows.start + bad

        size = max(-(-len(values) // len(self._devices)), _FEWEST_ROWS_A_DEVICE)
        found = each(share, zip(self._devices, chunks(len(values), size), strict=False), len(self._devices))
        return first_of(found)

    def decode_on_device(
        self, vectors: Sequence[DeviceArray], detailed: bool, check: bool
    ) -> tuple[DeviceArray, DeviceArray | None, int]:
        instance = self._instance
        library = cupy()
        count = len(vectors[0])
        device = vectors[0].device.id
        if any(vector.device.id != device for vector in vectors):
            raise InputError("the vectors of a population must be on the same device")
        with self._locks[device], library.cuda.Device(device):
            launcher = self._open(device, detailed)[0]
            values: DeviceArray = library.empty((count, instance.value_width), instance.value_type)
            detail = instance.detail.empty(count, library) if detailed and instance.detail else None
            outputs = self._outputs(values, detail)
            room = None
            bad = VALID
            copied = sum(
                vector.shape[1] * vector.dtype.itemsize for vector in vectors if not vector.flags.c_contiguous
            )
            while room != launcher.room and count:
                room, status = launcher.room, cleared(library.empty(2, np.uint64))
                size, scratch = launcher.allocate(count, copied, launcher.scratch)
                for rows in chunks(count, size):
                    genes = [library.ascontiguousarray(vector[rows]) for vector in vectors]
                    launcher.launch(
                        genes, rows.start, scratch, [array[rows] for array in outputs], status, check
                    )
                if check or launcher.may_fail:  # Otherwise nothing waits for the device.
                    bad = launcher.first_bad(status.get())
        return values, detail, bad
