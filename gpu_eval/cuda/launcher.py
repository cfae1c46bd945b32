"""One program on one device: its resident tables, its compiled variants, and the size of a launch."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from cpu_fallback.toolkit import compilation
from gpu_eval.cuda.program import KERNEL_NAME, OPTIONS, Program
from gpu_eval.cuda.runtime import DeviceArray, cupy, is_out_of_memory, upload

Made = TypeVar("Made")
NO_BAD_ROW = np.iinfo(np.uint64).max
# A GPU that drives a display ends a kernel after about 2 s. This is a small part of that on a slow one.
_MOST_WORK = 1 << 34


class Launcher:
    """Make it, and call it, with its device current."""

    def __init__(self, program: Program, number: int) -> None:
        self.program, self.device = program, number
        self._tables = upload(program.tables())
        self._kernels: dict[tuple[object, ...], Callable[..., None]] = {}
        self._most_rows = max(_MOST_WORK // program.work, program.rows_a_block)

    def allocate(self, rows: int, bytes_a_row: int, make: Callable[[int], Made]) -> tuple[int, Made]:
        """`make` of as many of `rows` as one launch may take, halved for as long as memory runs out."""
        program, library = self.program, cupy()
        free = library.cuda.Device(self.device).mem_info[0] + library.get_default_memory_pool().free_bytes()
        size = bytes_a_row + program.scratch_a_block // program.rows_a_block + 1
        rows = max(min(rows, self._most_rows, free // 2 // size), 1)
        while True:
            try:
                return rows, make(rows)
            except Exception as error:
                if not is_out_of_memory(error):
                    raise
                if rows == 1:
                    raise MemoryError(
                        f"device {self.device} has no room for one genome; free some of its memory"
                    ) from None
                rows = self._most_rows = rows // 2

    def scratch(self, rows: int) -> DeviceArray:
        return cupy().empty(max(self.program.blocks(rows) * self.program.scratch_a_block, 8), np.uint8)

    def launch(
        self,
        genes: Sequence[DeviceArray],
        first_row: int,
        scratch: DeviceArray,
        outputs: Sequence[DeviceArray],
        bad: DeviceArray,
        check: bool,
    ) -> None:
        """On the current stream. `outputs` are the values, then the detail if the program gives one."""
        program, key = self.program, (*(rows.dtype for rows in genes), check)
        if key not in self._kernels:
            with compilation.clock.running():
                code = program.source([rows.dtype for rows in genes], check)
                self._kernels[key] = cupy().RawModule(code=code, options=OPTIONS).get_function(KERNEL_NAME)
        count = len(genes[0])
        arguments = (
            genes[0],
            genes[-1],
            np.int64(count),
            np.int64(first_row),
            self._tables,
            scratch,
            outputs[0],
            outputs[-1],
            bad,
        )
        self._kernels[key](
            (program.blocks(count),), (program.block,), arguments, shared_mem=program.shared_bytes
        )
