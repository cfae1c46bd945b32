"""The kinds of vector that a genome is made of."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from instances.errors import InputError
from instances.limits import within
from instances.precedences import Precedences, Predecessors, broken, delayed, precedences
from instances.schema import Natural, parse
from instances.times import Array

PERMUTATION, REPETITIONS, CHOICES, OPAQUE, REALS = "permutation", "repetitions", "choices", "opaque", "reals"
ORDERS = PERMUTATION, REPETITIONS
# A vector is sent to a device in a type that also holds the first value out of range.
_Options = Annotated[int, msgspec.Meta(ge=1, le=2**31 - 1)]
_Start = Annotated[int, msgspec.Meta(ge=0, le=1_000_000)]
_Bound = Annotated[float, msgspec.Meta(ge=-1e300, le=1e300)]


class Space(NamedTuple):
    """A vector's kind as compiled code reads it."""

    kind: str
    values: int
    counts: Array  # How often each value occurs; for choices, how many each place has.
    free: Array  # The places that have a choice.
    first: Array | None = None  # By place: where its choices start in `options`, or without those, the first.
    options: Array | None = None
    bounds: Array | None = (
        None  # Of reals, by place: the low one, the high one, and the float just below that.
    )
    before: Precedences | None = None


class Genes(ABC):
    kind: str
    length: int
    values: int  # Each gene is below this, unless it is real.
    counts: Array
    start: int = 0  # No gene is below this.
    dtype: type = np.int32

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._arguments()}{f', start={self.start}' * bool(self.start)})"

    def _arguments(self) -> str:
        return str(self.counts.tolist())

    def space(self) -> Space:
        return Space(self.kind, self.values, self.counts.astype(np.int32), np.empty(0, np.int32))

    @abstractmethod
    def random(self, count: int, rng: np.random.Generator) -> Array:
        """`count` valid rows."""

    @abstractmethod
    def from_keys(self, keys: Array) -> Array:
        """The valid rows that random keys from 0 to below 1 stand for."""

    @abstractmethod
    def invalid(self, rows: Array) -> Array:
        """Which rows break a rule, given that whole genes are from 0 to below `values`."""

    def outside(self, name: str, genes: Array) -> str | None:
        """Which gene of one row is out of range, in words."""
        if genes.dtype.kind == "f":
            return f"{name} must hold integers, not {genes[(genes % 1 != 0).argmax()]}"
        for at in np.flatnonzero((genes < self.start) | (genes >= self.values))[:1]:
            one_based = not self.start and genes.min() >= 1 and genes.max() == self.values
            hint = "; it seems to count from 1, so subtract 1" if one_based else ""
            return f"{name}[{at}] is {genes[at]}, outside {self.start}..{self.values - 1}{hint}"
        return None

    @abstractmethod
    def fault(self, name: str, genes: Array) -> str | None:
        """Which other rule it breaks."""


class Repetitions(Genes):
    """A vector that holds each `start` + i `counts[i]` times, in any order."""

    kind = REPETITIONS

    def __init__(self, counts: Sequence[int] | Array, start: int = 0) -> None:
        self._count(parse(counts, list[Natural], "Repetitions"), start)

    def _count(self, listed: list[int], start: int) -> None:
        self.start = parse(start, _Start, "start")
        self.length, self.values = within(sum(listed), "genes"), self.start + within(len(listed), "genes")
        self.counts = np.array([0] * self.start + listed, np.int64)
        self.sorted = np.arange(self.values, dtype=np.int32).repeat(self.counts)

    def _arguments(self) -> str:
        return str(self.counts[self.start :].tolist())

    def random(self, count: int, rng: np.random.Generator) -> Array:
        return shuffled(self.sorted, count, rng)

    def from_keys(self, keys: Array) -> Array:
        return self.sorted[keys.argsort(axis=1, kind="stable")]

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
    """A vector that holds each of the `n` numbers from `start` once.

    `before` has each item's predecessors, as a list in the items' order or as a dictionary. Each item then
    comes after its own, and every operator keeps that.
    """

    kind = PERMUTATION

    def __init__(self, n: int, start: int = 0, before: Predecessors | None = None) -> None:
        self._count([1] * within(parse(n, int, "Permutation"), "genes"), start)
        self.before = None if before is None else precedences(before, range(self.start, self.values))

    def _arguments(self) -> str:
        return str(self.length) + (f", before={self.before.arcs.tolist()}" if self.before else "")

    def space(self) -> Space:
        return super().space()._replace(before=self.before)

    def random(self, count: int, rng: np.random.Generator) -> Array:
        rows = super().random(count, rng)
        return delayed(self.before, rows) if self.before else rows

    def from_keys(self, keys: Array) -> Array:
        rows = super().from_keys(keys)
        return delayed(self.before, rows) if self.before else rows

    def invalid(self, rows: Array) -> Array:
        return super().invalid(rows) | (broken(self.before, rows).any(axis=1) if self.before else False)

    def fault(self, name: str, genes: Array) -> str | None:
        if (cause := super().fault(name, genes)) or not self.before:
            return cause
        for first, second in self.before.arcs[broken(self.before, genes[None])[0]][:1]:
            return f"{name} has {second} before its predecessor {first}"
        return None


class Choices(Genes):
    """A vector that holds, at place i, one of the `counts[i]` numbers from `start`.

    Bits are `Choices([2] * n)`.
    """

    kind = CHOICES

    def __init__(self, counts: Sequence[int] | Array, start: int = 0) -> None:
        if isinstance(counts, int):
            raise InputError(f"Choices takes a count for each place, as in Choices([{counts}] * n)")
        self.counts = np.array(parse(counts, list[_Options], "Choices"), np.int64)
        self.length, self.start = within(len(self.counts), "genes"), parse(start, _Start, "start")
        self.values = parse(self.start + int(self.counts.max()), _Options, "start plus a count")

    def space(self) -> Space:
        first = np.full(self.length, self.start, np.int32) if self.start else None
        return super().space()._replace(free=np.flatnonzero(self.counts > 1).astype(np.int32), first=first)

    def random(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_keys(rng.random((count, self.length)))

    def from_keys(self, keys: Array) -> Array:
        return (keys * self.counts).astype(np.int32) + self.start

    def invalid(self, rows: Array) -> Array:
        return np.asarray(((rows < self.start) | (rows >= self.counts + self.start)).any(axis=1))

    def fault(self, name: str, genes: Array) -> str | None:
        for at in np.flatnonzero(genes >= self.counts + self.start)[:1]:
            return f"{name}[{at}] is {genes[at]}, outside {self.start}..{self.start + self.counts[at] - 1}"
        return None


class Reals(Genes):
    """A vector of `n` floats from `low` to `high`, each of which is a number, or one for each place.

    The built-in operators stay just below `high`, so that `int(key * count)` is an index.
    """

    kind, values, dtype = REALS, 1, np.float64

    def __init__(self, n: int, low: float | Sequence[float] = 0, high: float | Sequence[float] = 1) -> None:
        self.length = within(parse(n, int, "Reals"), "genes")
        self.counts = np.ones(self.length, np.int64)
        self.low, self.high = self._bound(low, "low"), self._bound(high, "high")
        for at in np.flatnonzero(self.low > self.high)[:1]:
            raise InputError(f"low is above high at place {at}: {self.low[at]} and {self.high[at]}")
        self.top = np.nextafter(self.high, self.low)

    def _bound(self, given: object, name: str) -> Array:
        bound = np.array(parse(given, _Bound | list[_Bound], name), float)
        if bound.ndim and len(bound) != self.length:
            raise InputError(f"{name} has {len(bound)} numbers for {self.length} places")
        return np.full(self.length, bound)

    def _arguments(self) -> str:
        return f"{self.length}, {self.low.tolist()}, {self.high.tolist()}"

    def space(self) -> Space:
        return super().space()._replace(bounds=np.column_stack([self.low, self.high, self.top]))

    def random(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_keys(rng.random((count, self.length)))

    def from_keys(self, keys: Array) -> Array:
        return np.minimum(self.low + keys * (self.high - self.low), self.top)

    def invalid(self, rows: Array) -> Array:
        return np.asarray(~((rows >= self.low) & (rows <= self.high)).all(axis=1))

    def outside(self, name: str, genes: Array) -> str | None:
        for at in np.flatnonzero(~((genes >= self.low) & (genes <= self.high)))[:1]:
            return f"{name}[{at}] is {genes[at]}, outside {self.low[at]:g}..{self.high[at]:g}"
        return None

    def fault(self, name: str, genes: Array) -> str | None:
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

    def from_keys(self, keys: Array) -> Array:
        return self._options[self._first[:-1] + super().from_keys(keys)]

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


def widened(rows: Array) -> Array:
    """A copy as a decoder sees it."""
    return rows.astype(np.float64 if rows.dtype.kind == "f" else np.int64)
