"""Any function of one row, as a kernel on one device."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from compiler.codegen import cuda
from compiler.frontend.arguments import flatten
from compiler.frontend.translation import translate
from compiler.ir import Frozen
from compiler.runtime import compilation
from compiler.runtime.devices import (
    MOST_WORK,
    NO_BAD_ROW,
    OPTIONS,
    DeviceArray,
    cleared,
    cupy,
    is_out_of_memory,
    upload,
)
from compiler.runtime.executor import FINISHED
from compiler.runtime.threads import chunks
from compiler.typing import Array

BLOCK = 64
_MOST_SCRATCH = 256 << 20
_FEW_ROWS = 16


def source_of(function: Callable[..., object], signature: Hashable) -> str:
    return cuda.source(translate(function, signature, BLOCK), f"{function.__name__.lstrip('_')}_rows", BLOCK)


class _Kernel:
    def __init__(self, function: Callable[..., object], signature: Hashable) -> None:
        self.program = translate(function, signature, BLOCK)
        module = cupy().RawModule(code=source_of(function, signature), options=OPTIONS)
        self.function = module.get_function(f"{function.__name__.lstrip('_')}_rows")
        self.arena_bytes = self.program.arena_bytes  # A thread's working memory.


@lru_cache(maxsize=256)
def _kernel(function: Callable[..., object], signature: Hashable, device: int) -> _Kernel:
    with compilation.running(), compilation.lock:
        return _Kernel(function, signature)


def _on_device(flat: Sequence[Any], device: int) -> list[Any]:
    found = []
    for each in flat:
        if type(each) is Frozen:
            if (key := ("device", device)) not in each.prepared:
                own = each.prepared[True][1]
                each.prepared[key] = _on_device(
                    [upload(item) if isinstance(item, np.ndarray) else item for item in own], device
                )
            found += each.prepared[key]
        else:
            found.append(each)
    return found


class Call:
    """`function(row, *arguments)`, ready to launch. Make it, and use it, with its device current."""

    def __init__(self, device: int, function: Callable[..., object], *arguments: object) -> None:
        flat: list[object] = []
        self.kernel = _kernel(function, flatten(arguments, flat, True), device)
        flatten(self.kernel.program.captured, flat, True)
        self._arguments = _on_device(flat, device)

    def launch(
        self, rows: slice, offset: int, arena_bytes: int, scratch: DeviceArray, status: DeviceArray
    ) -> None:
        count = rows.stop - rows.start
        frame = (
            np.int64(count),
            np.int64(rows.start),
            np.int64(offset),
            scratch,
            np.int64(arena_bytes),
            status,
        )
        self.kernel.function((-(-count // BLOCK),), (BLOCK,), (*frame, *self._arguments))


def scratch_for(rows: int, arena_bytes: int) -> DeviceArray:
    return cupy().empty(max(-(-rows // BLOCK) * BLOCK * arena_bytes, 8), np.uint8)


def wanted_arena_bytes(status: Array) -> int:
    """0 if there was enough. Twice what was asked for saves asking once for each array."""
    return 2 * int(~status[1])


class DeviceExecutor:
    """The `Executor` of one GPU. It uses the current stream, and only waits when it must."""

    on_device = True

    def __init__(self, number: int) -> None:
        self._number, self._current = number, cupy().cuda.Device(number)
        self._unread: DeviceArray | None = None

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        with self._current:
            try:
                return cupy().empty(shape, dtype)
            except RuntimeError as error:
                raise (MemoryError(str(error)) if is_out_of_memory(error) else error) from None

    def put(self, array: Array) -> DeviceArray:
        with self._current:
            copy = upload(np.ascontiguousarray(array), for_all_streams=False)
            return copy if array.size else copy[:0].reshape(array.shape)

    def get(self, array: DeviceArray, rows: Array | None = None) -> Array:
        if rows is None:
            return array.get()
        if 0 < len(rows) < _FEW_ROWS:
            return np.stack([array[row].get() for row in rows.tolist()])
        width = math.prod(array.shape[1:])
        taken = self.empty((len(rows), width), array.dtype)
        self.run(
            _take, len(rows), width, array.reshape(len(array), width), self.put(rows.astype(np.int64)), taken
        )
        return taken.get().reshape(len(rows), *array.shape[1:])

    def run(self, function: Callable[..., object], count: int, cost: float, *arguments: object) -> int:
        if not count:
            return FINISHED
        with self._current:
            call = Call(self._number, function, *arguments)
            kernel = call.kernel
            if self._unread is None:
                self._unread = cupy().empty(2, np.uint64)
            while True:
                arena_bytes = kernel.arena_bytes
                status = cleared(cupy().empty(2, np.uint64)) if kernel.program.may_stop else self._unread
                size = min(
                    count,
                    max(min(int(MOST_WORK // max(cost, 1)), _MOST_SCRATCH // max(arena_bytes, 1)), BLOCK),
                )
                scratch = scratch_for(size, arena_bytes)
                for rows in chunks(count, size):
                    call.launch(rows, 0, arena_bytes, scratch, status)
                if not kernel.program.may_stop or (found := status.get())[0] == NO_BAD_ROW:
                    return FINISHED
                if not (more := wanted_arena_bytes(found)):
                    return int(found[0])
                kernel.arena_bytes = more


def _take(row: int, source: Array, rows: Array, taken: Array) -> None:
    taken[row] = source[rows[row]]
