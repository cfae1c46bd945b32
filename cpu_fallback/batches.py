"""What every backend's decoder does, and the NumPy backend's way of doing it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Generic, NamedTuple, Protocol, runtime_checkable

import numpy as np

from compiler.runtime.executor import Executor
from compiler.runtime.threads import chunks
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


@runtime_checkable
class DeviceDecoder(Decoder, Protocol):
    def decode_on_device(
        self, vectors: Sequence[Array], detailed: bool, check: bool
    ) -> tuple[Array, Array | None, int]:
        """Values, detail and the first invalid row, on the arrays' own device and the current stream."""

    def executor(self, rows: int) -> Executor | None:
        """The device on which a batch of `rows` may stay, if there is one."""

    def executors(self) -> Sequence[Executor]:
        """One for each device."""


class Reference(NamedTuple, Generic[Shop]):
    """A problem's plain decoder. The first two take the instance, then each vector of a population."""

    decode: Callable[..., Array]  # Its last argument is the detail to fill, or None.
    schedules: Callable[..., Iterator[Schedule]]
    state_size: Callable[[Shop, bool], int]  # The numbers held for each genome while it is decoded.
    needs_valid: bool = False  # Whether an invalid genome could make it raise, or never end.


class Refused(Exception):  # noqa: N818
    """A reference decoder cannot decode the row that is its argument."""


def first_of(found: Iterable[int]) -> int:
    """The first invalid row among those that parts of a batch give."""
    return min((row for row in found if row != VALID), default=VALID)


def as_genes(rows: Array, values: int) -> Array:
    """Contiguous, writable and unsigned, in at most 32 bits. A gene that was not below `values` still is not.

    Narrow genes stay as they are, and so do real ones.
    """
    if rows.dtype.kind == "f":
        return np.require(rows, float, ["C", "A", "W", "E"])
    size, signed = rows.dtype.itemsize, rows.dtype.kind == "i"
    if size > 4:
        rows, size = rows.clip(-signed, 2**31 - 1), 4
    elif signed and values > 2 ** (8 * size - 1):  # A negative gene would pass for a large one.
        size = 4
    return np.require(rows, f"{rows.dtype.kind}{size}", ["C", "A", "W", "E"]).view(f"u{size}")


def first_invalid(instance: Instance, vectors: Sequence[Array]) -> int:
    for rows in chunks(len(vectors[0]), _CELLS_A_CHUNK // instance.genes):
        given = _as_genes(instance, vectors, rows)
        genes = _in_range(instance, given)
        bad = instance.invalid(*genes)
        for before, after in zip(given, genes, strict=True):
            bad |= (before != after).any(axis=1)
        if bad.any():
            return rows.start + int(bad.argmax())
    return VALID


def _as_genes(instance: Instance, vectors: Sequence[Array], rows: slice) -> list[Array]:
    return [
        as_genes(genes[rows], vector.values) for genes, vector in zip(vectors, instance.genome, strict=True)
    ]


def _in_range(instance: Instance, vectors: Sequence[Array]) -> list[Array]:
    return [
        rows if vector.is_real else rows.clip(0, vector.values - 1)
        for rows, vector in zip(vectors, instance.genome, strict=True)
    ]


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
            genes = _in_range(instance, _as_genes(instance, vectors, rows))
            numbers: range | Array = range(rows.start, rows.stop)
            taken: slice | Array = rows
            if self._plain.needs_valid and not check:
                valid, values[rows] = np.flatnonzero(~instance.invalid(*genes)), 0
                genes, taken = [each[valid] for each in genes], (numbers := rows.start + valid)
            try:
                values[taken] = self._plain.decode(instance, *genes, None if detail is None else detail[rows])
            except Refused as refused:
                return int(numbers[refused.args[0]])
        return VALID


class SingleOrBatch:
    """A search that only confirms its own finds should not wait for a batch kernel to compile."""

    def __init__(self, few: Callable[[], Decoder], many: Decoder) -> None:
        self._few, self._many = cache(few), many

    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        decoder = self._few() if len(values) == 1 and detail is None else self._many
        return decoder.decode(vectors, values, detail, check)
