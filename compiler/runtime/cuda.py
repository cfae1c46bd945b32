"""Any function of one row, as a kernel on one device."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from compiler.codegen import cuda
from compiler.frontend.arguments import flatten
from compiler.frontend.translation import translate
from compiler.ir import Frozen, Program
from compiler.passes.pipeline import Passes, for_a_device
from compiler.passes.shared_memory import placed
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
from compiler.runtime.pace import Pace
from compiler.runtime.threads import chunks
from compiler.typing import Array

BLOCK = 64
# Sixteen blocks, which is half of what it can hold, then fit on a multiprocessor of sm_80.
SHARED_BYTES = 9472
_BLOCKS_TO_BE_BUSY = 4  # On each multiprocessor.
_MOST_SCRATCH = 256 << 20
_FEW_ROWS = 16


class Room(NamedTuple):
    """A thread's working memory. When it grows, what was launched must be launched again."""

    arena_bytes: int = 0
    width: int = 2  # The bytes of a user's integer in shared memory.

    def grown(self, status: Array) -> "Room":
        """Twice what was asked for saves asking once for each array."""
        if (wanted := 2 * int(~status[1])) <= 8:
            return self._replace(width=max(self.width, wanted))
        return self._replace(arena_bytes=max(self.arena_bytes, wanted))


class Source(NamedTuple):
    name: str
    code: str
    shared_bytes: int
    may_stop: bool


@lru_cache(maxsize=256)
def _program(function: Callable[..., object], signature: Hashable, passes: Passes) -> Program:
    return for_a_device(translate(function, signature, BLOCK), passes)


def source_of(function: Callable[..., object], signature: Hashable, width: int = Room().width) -> Source:
    program, name = _program(function, signature, Passes.chosen()), f"{function.__name__.lstrip('_')}_rows"
    placement = placed(program, BLOCK, SHARED_BYTES, width)
    code = cuda.source(program, placement, name, BLOCK)
    return Source(name, code, placement.shared_bytes, program.may_stop or placement.may_overflow)


class _Kernel:
    def __init__(self, function: Callable[..., object], signature: Hashable) -> None:
        self._given, self.program = (function, signature), translate(function, signature, BLOCK)
        self._compiled: dict[int, Callable[..., None]] = {}
        self.room, self.may_stop = Room(self.program.arena_bytes), False
        self.compiled(self.room.width)

    def compiled(self, width: int) -> Callable[..., None]:
        if width not in self._compiled:
            with compilation.running(), compilation.lock:
                source = source_of(*self._given, width)
                self.may_stop |= source.may_stop
                module = cupy().RawModule(code=source.code, options=OPTIONS)
                self._compiled[width] = module.get_function(source.name)
        return self._compiled[width]


@lru_cache(maxsize=256)
def _kernel(function: Callable[..., object], signature: Hashable, device: int) -> _Kernel:
    with compilation.running(), compilation.lock:
        return _Kernel(function, signature)


def multiprocessors(device: int) -> int:
    return cupy().cuda.runtime.deviceGetAttribute(cupy().cuda.runtime.cudaDevAttrMultiProcessorCount, device)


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
        self, launches: Iterable[slice], offset: int, room: Room, scratch: DeviceArray, status: DeviceArray
    ) -> None:
        function = self.kernel.compiled(room.width)
        for rows in launches:
            count = rows.stop - rows.start
            frame = *map(np.int64, (count, rows.start, offset)), scratch, np.int64(room.arena_bytes), status
            function((-(-count // BLOCK),), (BLOCK,), (*frame, *self._arguments))


def scratch_for(rows: int, arena_bytes: int) -> DeviceArray:
    return cupy().empty(max(-(-rows // BLOCK) * BLOCK * arena_bytes, 8), np.uint8)


class DeviceExecutor:
    """The `Executor` of one GPU. It uses the current stream, and only waits when it must."""

    on_device = True

    def __init__(self, number: int) -> None:
        self._number, self._current = number, cupy().cuda.Device(number)
        self._unread: DeviceArray | None = None
        self._paces: dict[_Kernel, Pace] = {}
        self._one_block_each = BLOCK * multiprocessors(number)
        self.threads = _BLOCKS_TO_BE_BUSY * self._one_block_each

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
            kernel, cost = call.kernel, max(cost, 1)
            if self._unread is None:
                self._unread = cupy().empty(2, np.uint64)
            while True:
                room = kernel.room
                most = min(count, max(_MOST_SCRATCH // max(room.arena_bytes, 1), BLOCK))
                scratch = scratch_for(most, room.arena_bytes)
                if not kernel.may_stop:  # It is one of ours, whose cost is known.
                    size = min(most, max(int(MOST_WORK // cost), BLOCK))
                    call.launch(chunks(count, size), 0, room, scratch, self._unread)
                    return FINISHED
                pace = self._paces.setdefault(kernel, Pace(self._one_block_each))
                status = cleared(cupy().empty(2, np.uint64))
                call.launch(pace.launches(count, most, cost), 0, room, scratch, status)
                pace.sleep()
                if (found := status.get())[0] == NO_BAD_ROW:
                    return FINISHED
                pace.forget()
                if (grown := room.grown(found)) == room:
                    return int(found[0])
                kernel.room = grown


def _take(row: int, source: Array, rows: Array, taken: Array) -> None:
    taken[row] = source[rows[row]]
