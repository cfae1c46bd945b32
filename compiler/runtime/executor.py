"""Where arrays lie and translated functions run: on the host's threads, or on a device."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from compiler.runtime import compilation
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

        return self._spread(cpu.bind(function, *arguments), count, cost)

    def _spread(self, run: Callable[[slice], int], count: int, cost: float) -> int:
        stops = by_rows(run, count, cost, self.threads) if count else []
        return next((row for row in stops if row != FINISHED), FINISHED)

    def specialised(self, function: Callable[..., object], *arguments: object) -> Callable[..., int]:
        """As `run` for this function and these frozen arguments. It is faster, but slow to compile."""
        from compiler.passes.pipeline import Passes
        from compiler.runtime.specialising import Specialiser

        with compilation.running(), compilation.lock:
            specialiser = Specialiser(function, arguments, Passes.chosen())
            if not specialiser.is_possible:
                return partial(self.run, function)
            code = specialiser.scalar(runs_long=True)
        return lambda count, cost, *given: self._spread(code.bind(*given), count, cost)
