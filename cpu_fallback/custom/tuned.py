"""The Numba backend's decoder for a formula."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpu_fallback.batches import VALID, as_genes, first_of
from cpu_fallback.custom.formula import score
from cpu_fallback.toolkit.language.arguments import Fixed
from cpu_fallback.toolkit.threads import by_rows
from cpu_fallback.toolkit.workplace import FINISHED
from instances.times import Array


class Decoding(NamedTuple):
    formula: Fixed
    cost: float  # Roughly the nanoseconds that one genome takes.


class FormulaDecoder:
    def __init__(self, given: Decoding, threads: int) -> None:
        self._formula, self._cost = given
        self._threads = threads

    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        from cpu_fallback.toolkit import native  # LLVM is optional, and slow to load.

        spaces = self._formula.value.spaces

        def part(rows: slice) -> int:
            genes = tuple(
                as_genes(each[rows], space.values) for each, space in zip(vectors, spaces, strict=True)
            )
            given = (
                self._formula,
                genes,
                values[rows],
                None if detail is None else detail[rows],
                np.bool_(check),
            )
            bad = native.bind(score, *given)(slice(0, rows.stop - rows.start))
            return VALID if bad == FINISHED else rows.start + bad

        return first_of(by_rows(part, len(values), self._cost, self._threads))
