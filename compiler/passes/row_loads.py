"""Finds the loads with which a loop walks along a row of a table, where each lane has another row.

Gathering those elements one at a time is slow. The lanes' rows can be loaded whole and transposed, once for
the loop, which then reads plain vectors.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from compiler.ir import Access, Interval, Operation, Scalar
from compiler.passes import intervals
from compiler.passes.divergence import Divergence
from compiler.passes.flow_graph import variable_of
from compiler.passes.narrowing import fits_int32
from compiler.passes.ranges import Ranges

_FEWEST, _MOST = 3, 1 << 14  # The elements of a row.
_MOST_WASTE = 3  # The elements that are transposed for each one that is read.


class Extent(NamedTuple):
    """The bytes of an array that is passed, or of each of its rows if the next parameter counts those."""

    size: int
    by_row: bool


class Term(NamedTuple):
    value: Scalar
    factor: int
    bounds: Interval  # Of the product.


class Address(NamedTuple):
    root: Scalar
    terms: list[Term]


class Row(NamedTuple):
    """Loads with the same one share its transposition."""

    loop: int
    root: Scalar
    start: tuple[Term, ...]  # Which stays the same in the loop.
    first: int  # In bytes from there.
    length: int
    dtype: np.dtype
    stored: np.dtype


def _terms(ranges: Ranges, lanes: Divergence, value: Scalar, factor: int, block: int) -> list[Term]:
    if lanes.varies(value):
        where, (name, _, operands, detail) = ranges.graph.made[value.register]
        if detail == "exact" and name != "mul":
            signs = factor, factor if name == "add" else -factor
            return [
                term
                for each, sign in zip(operands, signs, strict=True)
                for term in _terms(ranges, lanes, each, sign, block)
            ]
        for a, b in (operands, operands[::-1]) if detail == "exact" else ():
            if b.constant is not None and abs(factor * b.constant) < 2**31:
                return _terms(ranges, lanes, a, factor * int(b.constant), block)
    bounds = intervals.result("mul", ranges.at(value, block), (factor, factor))
    return [Term(Scalar(value.kind, value.register, value.constant), factor, bounds)]


def address_of(ranges: Ranges, lanes: Divergence, address: Scalar, block: int) -> Address:
    """As a sum, in which no term mixes what differs between the lanes with what does not."""
    terms = []
    while lanes.varies(address) and (made := ranges.graph.made[address.register][1]).name == "offset":
        address = made.operands[0]
        terms += _terms(ranges, lanes, made.operands[1], 1, block)
    return Address(address, terms)


class RowLoads:
    """By a load's register: its `Row`, and the terms that walk along that."""

    def __init__(
        self, ranges: Ranges, lanes: Divergence, extents: Mapping[int, Extent], narrow: bool
    ) -> None:
        self._ranges, self._lanes, self._graph, self._extents = ranges, lanes, ranges.graph, extents
        self._stores = [
            (number, each) for number, each in self._graph.operations() if each.name in ("store", "copy")
        ]
        self._narrow = narrow
        self.found: dict[int | None, tuple[Row, list[Term]]] = {}
        for number, operation in self._graph.operations():
            if operation.name == "load" and operation.target and lanes.varies(operation.operands[0]):
                for loop in self._graph.around[number]:
                    if found := self._row(operation, number, loop):
                        self.found[operation.target.register] = found
                        break

    def _stays(self, value: Scalar, loop: int) -> bool:
        """Whether all lanes that enter the loop have the same value in it each time that it is computed."""
        if value.register is None:
            return True
        number, (name, _, operands, access) = self._graph.made[value.register]
        if number not in (body := self._graph.loops[loop]):
            return True
        if name == "get" or (
            name in ("load", "div", "rem") and number in self._lanes.masked and self._lanes.varies(*operands)
        ):
            return False
        if isinstance(access, Access) and not access.unchanging:
            stored = (each.detail for at, each in self._stores if at in body)
            if any(
                not isinstance(each, Access) or self._graph.region(each) == self._graph.region(access)
                for each in stored
            ):
                return False
        return all(self._stays(each, loop) for each in operands)

    def _row(self, load: Operation, block: int, loop: int) -> tuple[Row, list[Term]] | None:
        graph, access = self._graph, load.detail
        assert isinstance(access, Access) and load.target
        root, terms = address_of(self._ranges, self._lanes, load.operands[0], block)
        while root.register and (made := graph.made[root.register][1]).name == "offset":
            root, terms = (
                made.operands[0],
                terms + _terms(self._ranges, self._lanes, made.operands[1], 1, block),
            )
        if (
            access.is_made
            or not root.register
            or made.name != "parameter"
            or variable_of(made) not in self._extents
        ):
            return None
        if any(
            made.detail in graph.sources(each.operands[0])
            for _, each in self._stores
            if not access.unchanging
        ):
            return None
        start = tuple(each for each in terms if self._stays(each.value, loop))
        walking = [each for each in terms if each not in start]
        first, last = (sum(each.bounds[end] for each in walking) for end in (0, 1))
        count = (last - first) // access.dtype.itemsize + 1
        reads = math.prod(
            map(self._ranges.repetitions, graph.around[block][graph.around[block].index(loop) :])
        )
        is_regular = not first % access.dtype.itemsize and not self._lanes.varies(
            *(each.value for each in walking)
        )
        if not is_regular or not _FEWEST <= count <= min(_MOST, _MOST_WASTE * reads):
            return None
        is_narrow = access.dtype.itemsize < 4 or (self._narrow and fits_int32(self._ranges.of(load.target)))
        stored = np.dtype(np.int32) if is_narrow else access.dtype
        return Row(loop, root, start, first, count, access.dtype, stored), walking
