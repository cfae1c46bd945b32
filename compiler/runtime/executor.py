"""Where arrays lie and translated functions run: on the host's threads, or on a device."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from compiler.runtime.threads import by_rows
from compiler.typing import Array

FINISHED = -1


class Executor(Protocol):
    on_device: bool
    threads: int  # That keep it busy.

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array: ...

    def put(self, array: Array) -> Array:
        """A host array, here. It need not be a copy."""

    def get(self, array: Array, rows: Array | None = None) -> Array:
        """An array from here, or these rows of it, on the host."""

    def run(self, function: Callable[..., object], count: int, cost: float, *arguments: object) -> int:
        """`function(row, *arguments)` for `count` rows, which take about `cost` nanoseconds each on a CPU.

        Returns the first row that gives False or fails a check, or FINISHED. A row may be run again, if
        working memory runs out in any.
        """


class HostExecutor:
    on_device = False

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        return np.empty(shape, dtype)

    def put(self, array: Array) -> Array:
        return np.ascontiguousarray(array)

    def get(self, array: Array, rows: Array | None = None) -> Array:
        return array if rows is None else array[rows]

    def run(self, function: Callable[..., object], count: int, cost: float, *arguments: object) -> int:
        from compiler.runtime import cpu

        stops = by_rows(cpu.bind(function, *arguments), count, cost, self.threads) if count else []
        return next((row for row in stops if row != FINISHED), FINISHED)
