"""What every backend's decoder does, and the NumPy backend's way of doing it."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from instances.base import Instance
from instances.problem import module
from instances.times import Array

VALID = -1
_CELLS_A_CHUNK = 1 << 19


class Decoder(Protocol):
    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        """Fill `values`, and `detail` if given, for each row of `vectors`, which may be any integers.

        Returns the first invalid row, or VALID. Without `check`, genes are only forced into range.
        """


def chunks(count: int, size: int) -> Iterator[slice]:
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def as_genes(rows: Array) -> Array:
    """Contiguous, writable int32, in which a gene that was out of range still is."""
    if rows.dtype.itemsize >= 4 and rows.dtype != np.int32:
        rows = rows.clip(0 if rows.dtype.kind == "u" else -1, 2**31 - 1)
    return np.require(rows, np.int32, ["C", "A", "W", "E"])


class PlainDecoder:
    """Runs a problem's `plain.decode` on chunks small enough to keep memory flat."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._plain = module("cpu_fallback.{}.plain", instance.problem)

    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        instance = self._instance
        cells = self._plain.state_size(instance, detail is not None)
        for rows in chunks(len(values), _CELLS_A_CHUNK // cells):
            given = [as_genes(vector[rows]) for vector in vectors]
            genes = [v.clip(0, vector.values - 1) for v, vector in zip(given, instance.genome, strict=True)]
            if check:
                bad = instance.invalid(*genes)
                for before, after in zip(given, genes, strict=True):
                    bad |= (before != after).any(axis=1)
                if bad.any():
                    return rows.start + int(bad.argmax())
            values[rows] = self._plain.decode(instance, *genes, None if detail is None else detail[rows])
        return VALID
