"""The Numba backend's decoder for a decoder that is a plain function."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compiler.ir import Frozen
from compiler.runtime import compilation
from compiler.runtime.executor import FINISHED
from compiler.runtime.threads import by_rows
from cpu_fallback.batches import VALID, as_genes, first_of
from cpu_fallback.rows import score
from instances.decoder_function import Vectors
from instances.times import Array

_SMALL_BATCH, _LARGE_BATCH = 32, 2048
_PATIENCE = 0.5  # In seconds of scoring. Specialising takes about as long.
_SLOWEST = 0.005  # Seconds for a genome. With more, timing a sample would hold up Ctrl-C.
_SAMPLE_WORK = 2_000_000  # In nanoseconds. With less, a processor would learn the sample's branches.


class DecoderSpec(NamedTuple):
    decoder_function: Frozen
    cost: float  # Roughly the nanoseconds that one genome takes.


class TranslatedDecoder:
    """Starts with code for any data, and turns to code for this data once that is worth compiling."""

    def __init__(self, given: DecoderSpec, threads: int) -> None:
        self._function, self._cost = given
        self._threads = threads
        self._seconds, self._had_large_batch = 0.0, False
        # The least seconds for a genome, by the wall clock: the self-check's time counts as compiling.
        self._pace = math.inf

    def _genes(self, vectors: Sequence[Array], rows: slice) -> Vectors:
        pairs = zip(vectors, self._function.value.spaces, strict=True)
        return tuple(as_genes(each[rows], space.values) for each, space in pairs)

    def _is_worth_specialising(self, count: int) -> bool:
        is_repeated = self._had_large_batch and count >= _LARGE_BATCH
        self._had_large_batch |= count >= _LARGE_BATCH
        if count < _SMALL_BATCH or self._pace > _SLOWEST:
            return False
        return is_repeated or self._seconds + 1e-9 * count * self._cost > _PATIENCE

    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        from compiler.runtime import cpu  # LLVM is optional, and slow to load.
        from cpu_fallback import specialised

        quickest, began, compiled = None, time.perf_counter(), compilation.clock().seconds
        if detail is None and self._is_worth_specialising(len(values)):
            sample = slice(min(max(int(_SAMPLE_WORK / self._cost), _SMALL_BATCH), len(values)))
            quickest = specialised.quickest(self._function, self._genes(vectors, sample), values[sample])

        def part(rows: slice) -> int:
            genes, own = self._genes(vectors, rows), values[rows]
            details = None if detail is None else detail[rows]

            def general(some: slice) -> int:
                return cpu.bind(score, self._function, genes, own, details, np.bool_(check))(some)

            bad = quickest.bind(genes, own, check, general)() if quickest else general(slice(0, len(own)))
            return VALID if bad == FINISHED else rows.start + bad

        cost, unit = (quickest.cost, quickest.lanes) if quickest else (self._cost, 1)
        found = first_of(by_rows(part, len(values), cost, self._threads, unit))
        seconds = time.perf_counter() - began
        self._seconds += seconds - (compilation.clock().seconds - compiled)
        if len(values):
            self._pace = min(self._pace, seconds / len(values))
        return found
