"""The Numba backend: a problem's kernels, run on slices of a batch by several threads."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from compiler.numba.jit import inline
from compiler.numba.memory import raw
from compiler.numba.vectors import bits, load_genes
from compiler.runtime.threads import by_rows, chunks
from cpu_fallback.batches import VALID, as_genes, first_of
from instances.base import Instance
from instances.times import Array

GENES = 8  # In a vector. Wider ones would slow the clock of some processors for the scalar code around them.
_GENES_CONVERTED = 1 << 18


Scratch = TypeVar("Scratch")


class TunedDecoder(ABC, Generic[Scratch]):
    def __init__(self, instance: Instance, threads: int) -> None:
        self._genome, self._threads = instance.genome, threads
        self._local = threading.local()

    @abstractmethod
    def cost(self, detailed: bool) -> float:
        """Roughly the nanoseconds that one genome takes."""

    def together(self, detailed: bool) -> int:
        """The genomes that a kernel takes at once."""
        return 1

    @abstractmethod
    def scratch(self) -> Scratch:
        """Working memory for one thread."""

    @abstractmethod
    def run(
        self, genes: list[Array], values: Array, detail: Array | None, check: bool, scratch: Scratch
    ) -> int:
        """Decode contiguous unsigned rows of up to 32 bits, and return the first invalid one or VALID."""

    def decode(self, vectors: Sequence[Array], values: Array, detail: Array | None, check: bool) -> int:
        ready = all(vector.itemsize <= 4 and vector.flags.carray for vector in vectors)
        unit = self.together(detail is not None)
        most = (_GENES_CONVERTED // vectors[0].shape[1] // unit + 1) * unit

        def part(rows: slice) -> int:
            if not hasattr(self._local, "scratch"):
                self._local.scratch = self.scratch()
            for chunk in chunks(rows.stop - rows.start, len(values) if ready else most):
                at = slice(rows.start + chunk.start, rows.start + chunk.stop)
                genes = [
                    as_genes(given[at], vector.values)
                    for given, vector in zip(vectors, self._genome, strict=True)
                ]
                bad = self.run(
                    genes, values[at], None if detail is None else detail[at], check, self._local.scratch
                )
                if bad != VALID:
                    return at.start + bad
            return VALID

        found = by_rows(part, len(values), self.cost(detail is not None), self._threads, unit)
        return first_of(found)


@inline
def clamp(gene: int, values: int) -> np.uint32:
    """A gene forced into range. As an unsigned number, a negative one is too large."""
    return min(np.uint32(gene), np.uint32(values - 1))


@inline
def in_range(rows: Array, row: int, values: int) -> bool:
    """Whether a row's genes are all below `values`."""
    length = rows.shape[1]
    first = row * length
    if length < GENES:
        outside = False
        for at in range(first, first + length):
            outside |= raw(rows)[at] >= values
        return not outside
    largest = load_genes(rows, first + length - GENES, GENES)
    for at in range(first, first + length - GENES, GENES):
        largest = max(largest, load_genes(rows, at, GENES))
    return bits(largest >= values) == 0


@inline
def is_permutation(rows: Array, row: int, seen: Array) -> bool:
    """`seen` is scratch: a byte for each gene."""
    count, genes, marks = rows.shape[1], raw(rows[row]), raw(seen)
    if not in_range(rows, row, count):
        return False
    for gene in range(count):
        marks[gene] = 0
    for first in range(0, count - 7, 8):
        for within in range(8):
            marks[genes[first + within]] = 1
    for position in range(count - count % 8, count):
        marks[genes[position]] = 1
    complete = np.uint8(1)
    for gene in range(count):
        complete = np.uint8(complete & marks[gene])
    return bool(complete)
