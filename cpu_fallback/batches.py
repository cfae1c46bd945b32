"""What every backend's decoder does, and the NumPy backend's way of doing it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, Protocol

import numpy as np

from cpu_fallback.toolkit.threads import chunks
from instances.base import Instance, Shop
from instances.schedule import Schedule
from instances.times import Array

VALID = -1
_CELLS_A_CHUNK = 1 << 19


class Decoder(Protocol):
    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        """Fill `values`, and `detail` if given, for each row of `vectors`, which may be any integers.

        Returns the first invalid row, or VALID. Without `check`, genes are only forced into range.
        """


class Reference(NamedTuple, Generic[Shop]):
    """A problem's plain decoder. The first two take the instance, then each vector of a population."""

    decode: Callable[..., Array]  # Its last argument is the detail to fill, or None.
    schedules: Callable[..., Iterator[Schedule]]
    state_size: Callable[[Shop, bool], int]  # The numbers held for each genome while it is decoded.


def as_genes(rows: Array) -> Array:
    """Contiguous, writable int32, in which a gene that was out of range still is."""
    if rows.dtype.itemsize >= 4 and rows.dtype != np.int32:
        rows = rows.clip(0 if rows.dtype.kind == "u" else -1, 2**31 - 1)
    return np.require(rows, np.int32, ["C", "A", "W", "E"])


def first_invalid(instance: Instance, vectors: Sequence[Array]) -> int:
    for rows in chunks(len(vectors[0]), _CELLS_A_CHUNK // instance.genes):
        given = [as_genes(vector[rows]) for vector in vectors]
        genes = _in_range(instance, given)
        bad = instance.invalid(*genes)
        for before, after in zip(given, genes, strict=True):
            bad |= (before != after).any(axis=1)
        if bad.any():
            return rows.start + int(bad.argmax())
    return VALID


def _in_range(instance: Instance, vectors: Sequence[Array]) -> list[Array]:
    return [rows.clip(0, vector.values - 1) for rows, vector in zip(vectors, instance.genome, strict=True)]


class PlainDecoder(Generic[Shop]):
    """Runs a problem's reference on chunks small enough to keep memory flat."""

    def __init__(self, instance: Shop, reference: Reference[Shop]) -> None:
        self._instance, self._plain = instance, reference

    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        instance = self._instance
        if check and (bad := first_invalid(instance, vectors)) != VALID:
            return bad
        for rows in chunks(
            len(values), _CELLS_A_CHUNK // self._plain.state_size(instance, detail is not None)
        ):
            genes = _in_range(instance, [as_genes(vector[rows]) for vector in vectors])
            values[rows] = self._plain.decode(instance, *genes, None if detail is None else detail[rows])
        return VALID
