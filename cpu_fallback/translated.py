"""The Numba backend's decoder for a decoder that is a plain function."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compiler.ir import Frozen
from compiler.runtime.executor import FINISHED
from compiler.runtime.threads import by_rows
from cpu_fallback.batches import VALID, as_genes, first_of
from cpu_fallback.rows import score
from instances.times import Array


class DecoderSpec(NamedTuple):
    decoder_function: Frozen
    cost: float  # Roughly the nanoseconds that one genome takes.


class TranslatedDecoder:
    def __init__(self, given: DecoderSpec, threads: int) -> None:
        self._function, self._cost = given
        self._threads = threads

    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        from compiler.runtime import cpu  # LLVM is optional, and slow to load.

        spaces = self._function.value.spaces

        def part(rows: slice) -> int:
            genes = tuple(
                as_genes(each[rows], space.values) for each, space in zip(vectors, spaces, strict=True)
            )
            given = (
                self._function,
                genes,
                values[rows],
                None if detail is None else detail[rows],
                np.bool_(check),
            )
            bad = cpu.bind(score, *given)(slice(0, rows.stop - rows.start))
            return VALID if bad == FINISHED else rows.start + bad

        return first_of(by_rows(part, len(values), self._cost, self._threads))
