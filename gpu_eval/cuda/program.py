"""A kernel's source for one instance, and where its tables and state lie. Nothing here needs CuPy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources

import numpy as np
from numpy.typing import DTypeLike

from gpu_eval.cuda.printer import c_type
from instances.base import Instance
from instances.times import Array

KERNEL_NAME = "decode"
# What every device grants without being asked; more would also leave few blocks on a multiprocessor.
SHARED_BYTES = 48 << 10
BLOCKS = (128, 64)
_TILE = 32


@dataclass(frozen=True)
class Kernel:
    """What a problem's module in this package returns from `kernel(instance, detailed)`."""

    files: tuple[str, ...]
    constants: Mapping[str, int]
    tables: Mapping[str, Array]  # The most read first, since only those that fit go to shared memory.
    state: Mapping[str, tuple[DTypeLike, int]]  # The type and length of each array that a thread has.
    work: int  # Roughly the steps that one genome takes.
    types: Mapping[str, DTypeLike] = field(default_factory=dict)
    block_state: Mapping[str, tuple[DTypeLike, int]] = field(
        default_factory=dict
    )  # With any, a block takes one genome.


def narrowest(largest: int) -> np.dtype:
    return np.min_scalar_type(largest)


def _offsets(sizes: Sequence[int]) -> list[int]:
    """Where each part starts, on a multiple of 8, and where the last ends."""
    return np.cumsum([0, *(size + -size % 8 for size in sizes)]).tolist()


class Program:
    def __init__(
        self, instance: Instance, kernel: Kernel, detailed: bool, blocks: Sequence[int] = BLOCKS
    ) -> None:
        self._instance, self._detailed = instance, detailed
        self._kernel = kernel
        self._table_at = _offsets([table.nbytes for table in self._kernel.tables.values()])
        self.work = self._kernel.work
        # The state is read and written at every step, so a smaller block is worth having it in shared memory.
        if not any(self._lay_out(block) for block in blocks):
            self._lay_out(blocks[0])

    def _lay_out(self, block: int) -> bool:
        kernel = self._kernel
        self.block, self.rows_a_block = block, 1 if kernel.block_state else block
        self._state = {
            **kernel.state,
            **{name: (kind, -(-size // block)) for name, (kind, size) in kernel.block_state.items()},
        }
        self._state_at = _offsets([np.dtype(kind).itemsize * length for kind, length in self._state.values()])
        self._tile_bytes = 0 if kernel.block_state else block * (_TILE + 2) * 2
        state_bytes = block * self._state_at[-1]
        self._state_is_shared = self._tile_bytes + state_bytes <= SHARED_BYTES
        taken = self._tile_bytes + state_bytes * self._state_is_shared
        self._shared_tables = max(at for at in self._table_at if taken + at <= SHARED_BYTES)
        self.shared_bytes = taken + self._shared_tables
        self.scratch_a_block = 0 if self._state_is_shared else state_bytes
        return self._state_is_shared

    def blocks(self, rows: int) -> int:
        return -(-rows // self.rows_a_block)

    def tables(self) -> Array:
        packed = np.zeros(max(self._table_at[-1], 8), np.uint8)
        for at, table in zip(self._table_at, self._kernel.tables.values(), strict=False):
            packed[at : at + table.nbytes] = np.ascontiguousarray(table).ravel().view(np.uint8)
        return packed

    def source(self, genes: Sequence[DTypeLike], check: bool) -> str:
        """The CUDA C++ for genomes whose vectors have these types."""
        kernel, instance = self._kernel, self._instance
        constants = {
            **kernel.constants,
            "BLOCK": self.block,
            "TILE": _TILE,
            "TILE_BYTES": self._tile_bytes,
            "SHARED_TABLE_BYTES": self._shared_tables,
            "STATE_BYTES": self._state_at[-1],
            "STATE_IS_SHARED": self._state_is_shared,
            "CHECK": check,
            "DETAILED": self._detailed,
            **{f"{name}_at": at for name, at in zip(kernel.tables, self._table_at, strict=False)},
        }
        types = {
            **kernel.types,
            "gene0": genes[0],
            "gene1": genes[-1],
            "value": instance.value_type,
            "detail": instance.detail.dtype if instance.detail and self._detailed else instance.value_type,
            **{name: table.dtype for name, table in kernel.tables.items()},
            **{name: kind for name, (kind, _) in self._state.items()},
        }
        lines = [f"#define {name} {int(value)}" for name, value in constants.items()]
        lines += [f"#define {name}_at {at}ull" for name, at in zip(self._state, self._state_at, strict=False)]
        lines += [f"typedef {c_type(kind)} {name}_type;" for name, kind in types.items()]
        folder = resources.files("gpu_eval.cuda") / "kernels"
        return "\n".join(
            [*lines, *((folder / name).read_text("utf-8") for name in ("common.cuh", *kernel.files))]
        )


