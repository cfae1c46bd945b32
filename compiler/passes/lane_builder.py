"""Builds a program in which some registers are vectors, and keeps the bounds of its integers."""

from collections import ChainMap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from compiler.ir import (
    ADDRESS,
    BOOL,
    FALSE,
    INT,
    TRUE,
    Builder,
    Detail,
    Interval,
    Kind,
    Operation,
    Scalar,
    constant,
)
from compiler.passes import intervals
from compiler.passes.intervals import ANY
from compiler.passes.row_loads import Term

Mask = Scalar | None  # The lanes that take a path, unless all do. At least one does wherever that matters.


class Path(NamedTuple):
    """The state in which blocks are copied."""

    names: ChainMap[int | None, Scalar]  # By old register.
    mask: Mask
    masks: dict[int, Mask]  # With which each block was entered.

    def named(self, value: Scalar) -> Scalar:
        if value.register is None:
            return value
        found = self.names[value.register]
        return found if value.kind is ADDRESS else found._replace(kind=value.kind)


class LaneBuilder:
    """An address that differs between the lanes is held as its distance from `arena`."""

    def __init__(self, code: Builder, lanes: int, arena: Scalar) -> None:
        self.code, self.lanes, self.arena = code, lanes, arena
        self.bounds: dict[int | None, Interval] = {}
        self.lane = self.new("lane", INT, (), None, (0, lanes - 1), lanes)

    def new(
        self, name: str, kind: Kind, operands: Sequence[Scalar], detail: Detail, bounds: Interval, lanes: int
    ) -> Scalar:
        self.code.registers += 1
        target = Scalar(INT if kind is ADDRESS and lanes > 1 else kind, self.code.registers, lanes=lanes)
        self.code.blocks[self.code.current].append(Operation(name, target, tuple(operands), detail))
        self.bounds[target.register] = intervals.intersection(bounds, ANY)
        return target

    def spread(self, value: Scalar) -> Scalar:
        if value.lanes > 1:
            return value
        if value.kind is ADDRESS:
            value = self.code.emit("distance", INT, value, self.arena)
        if value.constant is not None:
            return value._replace(lanes=self.lanes)
        return self.new(
            "spread", value.kind, (value,), None, self.bounds.get(value.register, ANY), self.lanes
        )

    def emit(
        self, name: str, kind: Kind, *operands: Scalar, detail: Detail = None, bounds: Interval = ANY
    ) -> Scalar:
        """A vector, if any operand is one."""
        if all(each.lanes == 1 for each in operands):
            return self.new(name, kind, operands, detail, bounds, 1)
        name = {"offset": "add", "distance": "sub"}.get(name, name)
        detail = None if detail == "exact" else detail  # A lane that is masked off may overflow.
        return self.new(name, kind, list(map(self.spread, operands)), detail, bounds, self.lanes)

    def negated(self, condition: Scalar) -> Scalar:
        return self.emit("xor", BOOL, condition, TRUE)

    def within(self, condition: Scalar, mask: Mask) -> Scalar:
        return condition if mask is None else self.emit("select", BOOL, mask, condition, FALSE)

    def any(self, condition: Scalar) -> Scalar:
        return self.code.emit("any", BOOL, condition)

    def greatest(self, value: Scalar, mask: Mask) -> Scalar:
        bounds = self.bounds[value.register]
        if mask is not None:
            value = self.emit("select", INT, mask, value, constant(bounds[0]), bounds=bounds)
        return self.new("greatest", INT, [value], None, bounds, 1)

    def of_active(self, value: Scalar, mask: Mask) -> Scalar:
        """The lanes that are masked off get the value of one that is not."""
        if mask is None:
            return value
        return self.emit(
            "select", INT, mask, value, self.greatest(value, mask), bounds=self.bounds[value.register]
        )

    def total(self, terms: Iterable[Term], path: Path, scale: int = 1, start: int = 0) -> Scalar:
        total, bounds = constant(start), (start, start)
        for value, factor, own in terms:
            own = intervals.result("mul", own, (scale, scale))
            bounds = intervals.result("add", bounds, own)
            product = self.emit("mul", INT, path.named(value), constant(factor * scale), bounds=own)
            total = self.emit("add", INT, total, product, bounds=bounds)
        return total
