"""A kernel's source for one instance, and where its tables and state lie. Nothing here needs CuPy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources

import numpy as np
from numpy.typing import DTypeLike

from compiler.codegen.cuda import c_type
from instances.base import Instance
from instances.times import Array

KERNEL_NAME = "decode"
# Eight blocks of 128 threads, which is half of what it can hold, then fit on a multiprocessor of sm_80.
SHARED_BYTES = 19 << 10
BLOCK = 128
_RESIDENT_THREADS = 1024
_PAIRING = range(90, 120)  # The architectures that take the maximum of both halves of a register at once.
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
    genomes: int = 1  # That a thread takes.
    light: bool = True  # Whether 64 registers are enough for it.
    staged: int = 4  # Genes that a thread reads at once.
    paired: "Kernel | None" = None  # The same for two genomes a thread.


def narrowest(largest: int) -> np.dtype:
    return np.min_scalar_type(largest)


def _offsets(sizes: Sequence[int], unit: int = 16) -> list[int]:
    """Where each part starts, on a multiple of `unit`, and where the last ends."""
    return np.cumsum([0, *(size + -size % unit for size in sizes)]).tolist()


class Program:
    def __init__(
        self, instance: Instance, kernel: Kernel, detailed: bool, architecture: int = 80, block: int = BLOCK
    ) -> None:
        kernel = kernel.paired if kernel.paired and architecture in _PAIRING else kernel
        self._instance = instance
        self._kernel = kernel
        self._detailed = detailed
        self.work = kernel.work
        # Code for Blackwell needs more registers, and would spill under the same limit.
        self._resident = _RESIDENT_THREADS if architecture < 100 else _RESIDENT_THREADS * 5 // 8
        self._table_at = _offsets([table.nbytes for table in kernel.tables.values()])
        self.block, self.rows_a_block = block, 1 if kernel.block_state else block * kernel.genomes
        self._state = {
            **kernel.state,
            **{name: (kind, -(-size // block)) for name, (kind, size) in kernel.block_state.items()},
        }
        self._state_at = _offsets(
            [np.dtype(kind).itemsize * length for kind, length in self._state.values()], 8
        )
        self._tile_type = np.result_type(*instance.gene_types)
        self._tile_row = _TILE + 4 // self._tile_type.itemsize
        self._tile_bytes = (
            0 if kernel.block_state else self.rows_a_block * self._tile_row * self._tile_type.itemsize
        )
        state_bytes = block * self._state_at[-1]
        self._state_is_shared = self._tile_bytes + state_bytes <= SHARED_BYTES
        taken = self._tile_bytes + state_bytes * self._state_is_shared
        self._shared_tables = max(at for at in self._table_at if not at or taken + at <= SHARED_BYTES)
        self.shared_bytes = taken + self._shared_tables
        self.scratch_a_block = 0 if self._state_is_shared else state_bytes

    def blocks(self, rows: int) -> int:
        return -(-rows // self.rows_a_block)

    def tables(self) -> Array:
        packed = np.zeros(max(self._table_at[-1], 16), np.uint8)
        for at, table in zip(self._table_at, self._kernel.tables.values(), strict=False):
            packed[at : at + table.nbytes] = np.ascontiguousarray(table).ravel().view(np.uint8)
        return packed

    def source(self, genes: Sequence[DTypeLike], check: bool) -> str:
        """The CUDA C++ for genomes whose vectors have these types."""
        kernel, instance = self._kernel, self._instance
        constants = {
            **kernel.constants,
            "BLOCK": self.block,
            "GENOMES": kernel.genomes,
            "RESIDENT": max(self._resident // self.block, 1) if kernel.light else 2,
            "STAGED": kernel.staged,
            "TILE": _TILE,
            "TILE_ROW": self._tile_row,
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
            "tile": self._tile_type,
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
