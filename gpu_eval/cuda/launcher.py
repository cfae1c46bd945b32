"""One decoder on one device: its resident tables, its compiled variants, and the size of a launch."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from compiler.runtime import compilation, cuda
from compiler.runtime.devices import (
    MOST_WORK,
    NO_BAD_ROW,
    OPTIONS,
    DeviceArray,
    cupy,
    is_out_of_memory,
    upload,
)
from compiler.runtime.pace import Pace
from cpu_fallback.batches import VALID
from cpu_fallback.rows import score
from cpu_fallback.translated import DecoderSpec
from gpu_eval.cuda.program import KERNEL_NAME, Program
from instances.times import Array

Made = TypeVar("Made")
_MOST_STAGED = 128  # Bytes of a genome. A longer one would leave no shared memory for what is hotter.


def scoring_arguments(
    spec: DecoderSpec, genes: Sequence[DeviceArray], outputs: Sequence[DeviceArray], check: bool
) -> tuple[object, ...]:
    is_staged = sum(vector.shape[1] * vector.dtype.itemsize for vector in genes) <= _MOST_STAGED
    detail = outputs[1] if len(outputs) > 1 else None
    return spec.decoder_function, tuple(genes), outputs[0], detail, np.bool_(check), is_staged


class Launcher(ABC):
    """Make it, and call it, with its device current."""

    may_fail = False  # Whether a row can be refused even without checks.
    room = cuda.Room()

    def __init__(self, device: int, most_rows: int) -> None:
        self.device, self._most_rows = device, most_rows

    def allocate(self, rows: int, bytes_a_row: int, make: Callable[[int], Made]) -> tuple[int, Made]:
        """`make` of as many of `rows` as one launch may take, halved for as long as memory runs out."""
        library, rows, size = cupy(), min(rows, self._most_rows), bytes_a_row + self.room.arena_bytes + 1
        if rows * size > 1 << 20:  # Asking takes longer than a small launch.
            free = (
                library.cuda.Device(self.device).mem_info[0] + library.get_default_memory_pool().free_bytes()
            )
            rows = min(rows, free // 2 // size)
        while True:
            try:
                return (rows := max(rows, 1)), make(rows)
            except Exception as error:
                if not is_out_of_memory(error):
                    raise
                if rows == 1:
                    raise MemoryError(
                        f"device {self.device} has no room for one genome; free some of its memory"
                    ) from None
                rows = self._most_rows = rows // 2

    @abstractmethod
    def scratch(self, rows: int) -> DeviceArray: ...

    @abstractmethod
    def launch(
        self,
        genes: Sequence[DeviceArray],
        first_row: int,
        scratch: DeviceArray,
        outputs: Sequence[DeviceArray],
        status: DeviceArray,
        check: bool,
    ) -> None:
        """On the current stream. `outputs` are the values, then the detail if it is wanted."""

    def first_bad(self, status: Array) -> int:
        return VALID if status[0] == NO_BAD_ROW else int(status[0])


class HandWritten(Launcher):
    def __init__(self, program: Program, device: int) -> None:
        super().__init__(device, max(MOST_WORK // program.work, program.rows_a_block))
        self._program, self._tables = program, upload(program.tables())
        self.room = cuda.Room(program.scratch_a_block // program.rows_a_block)
        self._kernels: dict[tuple[object, ...], Callable[..., None]] = {}

    def scratch(self, rows: int) -> DeviceArray:
        return cupy().empty(max(self._program.blocks(rows) * self._program.scratch_a_block, 8), np.uint8)

    def launch(
        self,
        genes: Sequence[DeviceArray],
        first_row: int,
        scratch: DeviceArray,
        outputs: Sequence[DeviceArray],
        status: DeviceArray,
        check: bool,
    ) -> None:
        program, key = self._program, (*(rows.dtype for rows in genes), check)
        if key not in self._kernels:
            with compilation.running():
                code = program.source([rows.dtype for rows in genes], check)
                self._kernels[key] = cupy().RawModule(code=code, options=OPTIONS).get_function(KERNEL_NAME)
        count = len(genes[0])
        inputs = genes[0], genes[-1], np.int64(count), np.int64(first_row), self._tables
        arguments = *inputs, scratch, outputs[0], outputs[-1], status
        self._kernels[key](
            (program.blocks(count),), (program.block,), arguments, shared_mem=program.shared_bytes
        )


class Translated(Launcher):
    def __init__(self, decoder_spec: DecoderSpec, device: int) -> None:
        super().__init__(device, sys.maxsize)
        self._pace = Pace(cuda.BLOCK * cuda.multiprocessors(device))
        self._spec, self.may_fail = decoder_spec, True

    def scratch(self, rows: int) -> DeviceArray:
        return cuda.scratch_for(rows, self.room.arena_bytes)

    def first_bad(self, status: Array) -> int:
        if (bad := super().first_bad(status)) != VALID:
            self.room = self.room.grown(status)
            self._pace.forget()
        return bad

    def launch(
        self,
        genes: Sequence[DeviceArray],
        first_row: int,
        scratch: DeviceArray,
        outputs: Sequence[DeviceArray],
        status: DeviceArray,
        check: bool,
    ) -> None:
        call = cuda.Call(self.device, score, *scoring_arguments(self._spec, genes, outputs, check))
        count = len(genes[0])
        self.room = room = cuda.Room(*map(max, self.room, call.kernel.room))
        self.may_fail = self._spec.decoder_function.value.kept is not None
        if len(scratch) >= -(-count // cuda.BLOCK) * cuda.BLOCK * room.arena_bytes:
            call.launch(self._pace.launches(count, count), first_row, room, scratch, status)
