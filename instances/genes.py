"""The kinds of vector that a genome is made of."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from instances.errors import InputError
from instances.limits import within
from instances.schema import Natural, parse
from instances.times import Array

PERMUTATION, REPETITIONS, CHOICES, OPAQUE = "permutation", "repetitions", "choices", "opaque"
# A vector is sent to a device in a type that also holds the first value out of range.
_Options = Annotated[int, msgspec.Meta(ge=1, le=2**31 - 1)]


class Space(NamedTuple):
    """A vector's kind as compiled code reads it."""

    kind: str
    values: int
    counts: Array  # How often each value occurs; for choices, how many each place has.
    free: Array  # The places that have a choice.
    first: Array | None = None  # By place: where its choices start in `options`.
    options: Array | None = None  # What they are, unless they count from 0.


class Genes(ABC):
    kind: str
    length: int
    values: int  # Each gene is below this.
    counts: Array

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.length if self.kind == PERMUTATION else self.counts.tolist()})"

    def space(self) -> Space:
        return Space(self.kind, self.values, self.counts.astype(np.int32), np.empty(0, np.int32))

    @abstractmethod
    def random(self, count: int, rng: np.random.Generator) -> Array:
        """`count` valid rows."""

    @abstractmethod
    def invalid(self, rows: Array) -> Array:
        """Which rows break a rule, given that their genes are below `values`."""

    @abstractmethod
    def fault(self, name: str, genes: Array) -> str | None:
        """The same of one row, in words."""


class Repetitions(Genes):
    """A vector that holds each i `counts[i]` times, in any order."""

    kind = REPETITIONS

    def __init__(self, counts: Sequence[int] | Array) -> None:
        listed = parse(counts, list[Natural], "Repetitions")
        self.length, self.values = within(sum(listed), "genes"), within(len(listed), "genes")
        self.counts = np.array(listed, np.int64)
        self.sorted = np.arange(self.values, dtype=np.int32).repeat(self.counts)

    def random(self, count: int, rng: np.random.Generator) -> Array:
        return shuffled(self.sorted, count, rng)

    def invalid(self, rows: Array) -> Array:
        return np.asarray((np.sort(rows, axis=1) != self.sorted).any(axis=1))

    def fault(self, name: str, genes: Array) -> str | None:
        found, wanted = np.bincount(genes.astype(np.int64), minlength=self.values), self.counts
        if (found == wanted).all():
            return None
        extra, missing = (found > wanted).argmax(), (found < wanted).argmax()
        return (
            f"{name} repeats {extra} ({found[extra]} times instead of {wanted[extra]}) and is short of "
            f"{missing}"
        )


class Permutation(Repetitions):
    """A vector that holds each of 0 to `n` - 1 once."""

    kind = PERMUTATION

    def __init__(self, n: int) -> None:
        self.length = self.values = within(parse(n, int, "Permutation"), "genes")
        self.counts, self.sorted = np.ones(self.length, np.int64), np.arange(self.length, dtype=np.int32)


class Choices(Genes):
    """A vector that holds, at place i, one of 0 to `counts[i]` - 1. Bits are `Choices([2] * n)`."""

    kind = CHOICES

    def __init__(self, counts: Sequence[int] | Array) -> None:
        if isinstance(counts, int):
            raise InputError(f"Choices takes a count for each place, as in Choices([{counts}] * n)")
        self.counts = np.array(parse(counts, list[_Options], "Choices"), np.int64)
        self.length, self.values = within(len(self.counts), "genes"), int(self.counts.max())

    def space(self) -> Space:
        return super().space()._replace(free=np.flatnonzero(self.counts > 1).astype(np.int32))

    def random(self, count: int, rng: np.random.Generator) -> Array:
        return (rng.random((count, self.length)) * self.counts).astype(np.int32)

    def invalid(self, rows: Array) -> Array:
        return np.asarray((rows >= self.counts).any(axis=1))

    def fault(self, name: str, genes: Array) -> str | None:
        for at in np.flatnonzero(genes >= self.counts)[:1]:
            return f"{name}[{at}] is {genes[at]}, outside 0..{self.counts[at] - 1}"
        return None


class Options(Choices):
    """Choices that are listed: those of place i are `options[first[i] : first[i + 1]]`, in rising order."""

    def __init__(self, first: Array, options: Array, values: int) -> None:
        self.counts = np.diff(first)
        self.length = len(first) - 1
        self.values = values
        self._first, self._options = first, options

    def space(self) -> Space:
        return super().space()._replace(first=self._first, options=self._options)

    def random(self, count: int, rng: np.random.Generator) -> Array:
        return self._options[self._first[:-1] + super().random(count, rng)]

    def invalid(self, rows: Array) -> Array:
        return np.zeros(len(rows), bool)  # The instance says which are allowed, and in its own words.

    def fault(self, name: str, genes: Array) -> str | None:
        return None


class Opaque(Options):
    """A vector with rules of its own, which only its problem's operators may change."""

    kind = OPAQUE

    def __init__(self, length: int, values: int) -> None:
        self.counts, self.length, self.values = np.ones(length, np.int64), length, values

    def space(self) -> Space:
        return Genes.space(self)


def shuffled(genes: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` rows, each a shuffle of `genes`."""
    rows = np.tile(genes.astype(np.int32), (count, 1))
    return rng.permuted(rows, axis=1, out=rows)
