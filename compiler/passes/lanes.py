"""Runs several rows at once, one in each lane of a vector.

What is the same for all rows stays a scalar. An address that differs between them is held as its distance
from the arena. Working memory is interleaved: what one row has at a distance d, the lanes have side by side
at d times their number. The arena starts with a place for masked stores, and the buffers of transposed rows.
"""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compiler.ir import (
    ADDRESS,
    BOOL,
    FALSE,
    INT,
    ONE,
    TRUE,
    ZERO,
    Access,
    Builder,
    Detail,
    Interval,
    Kind,
    Operation,
    Program,
    Scalar,
    Tile,
    constant,
)
from compiler.passes import intervals
from compiler.passes.block_order import postorder, reverse_postorder
from compiler.passes.divergence import Divergence, DivergesError
from compiler.passes.flow_graph import variable_of
from compiler.passes.intervals import ANY
from compiler.passes.narrowing import narrow_regions, with_narrow_registers
from compiler.passes.ranges import Ranges
from compiler.passes.row_loads import Extent, Row, RowLoads, Term, address_of
from compiler.passes.simplify import simplified

_UNUSED_BYTES = 64
_MOST_GROWTH = 8  # Blocks that several arms share are copied.


class _Path(NamedTuple):
    """The state in which blocks are copied."""

    names: ChainMap[int | None, Scalar]  # By old register.
    mask: Scalar | None  # The lanes that take it, unless all do. At least one does where it matters.
    loop_masks: dict[int, Scalar | None]  # By header.


class _Spreader:
    def __init__(
        self, program: Program, ranges: Ranges, lanes: int, extents: Mapping[int, Extent], narrow: bool
    ) -> None:
        self._ranges, self._graph, self._lanes, self._extents = ranges, ranges.graph, lanes, extents
        self._differs = Divergence(ranges.graph, program.origin)
        self._row_loads = RowLoads(ranges, self._differs, extents, narrow).found
        self._narrow = narrow_regions(ranges) if narrow else set()
        self.code = code = Builder(variables=list(program.variables))
        self.bounds: dict[int | None, Interval] = {}
        self.front = _UNUSED_BYTES  # Of the arena, before the working memory.
        self._buffers: dict[
            Row, tuple[int, int]
        ] = {}  # Its place, and the variable that says if it is filled.
        for row, _ in self._row_loads.values():
            if row not in self._buffers:
                self._buffers[row] = self.front, code.variable(BOOL)
                self.front += -(-row.length * row.stored.itemsize * lanes // 64) * 64
        self._start = code.emit("input", ADDRESS, detail="arena")
        self._arena = code.emit("offset", ADDRESS, self._start, constant(self.front))
        self._lane = self._emit("lane", INT, bounds=(0, lanes - 1), spread=True)
        self._group = ZERO
        code.do("jump", detail=(first := code.block()))
        self._copy(0, first, {}, _Path(ChainMap(), None, {}))

    def _spread(self, value: Scalar) -> Scalar:
        if value.lanes > 1:
            return value
        if value.kind is ADDRESS:
            value = self.code.emit("distance", INT, value, self._arena)
        if value.constant is not None:
            return value._replace(lanes=self._lanes)
        return self._new(
            "spread", value.kind, (value,), None, self.bounds.get(value.register, ANY), self._lanes
        )

    def _new(
        self, name: str, kind: Kind, operands: Sequence[Scalar], detail: Detail, bounds: Interval, lanes: int
    ) -> Scalar:
        self.code.registers += 1
        target = Scalar(INT if kind is ADDRESS and lanes > 1 else kind, self.code.registers, lanes=lanes)
        self.code.blocks[self.code.current].append(Operation(name, target, tuple(operands), detail))
        self.bounds[target.register] = bounds
        return target

    def _emit(
        self,
        name: str,
        kind: Kind,
        *operands: Scalar,
        detail: Detail = None,
        bounds: Interval = ANY,
        spread: bool = False,
    ) -> Scalar:
        """A vector, if any operand is one."""
        if not spread and all(each.lanes == 1 for each in operands):
            return self._new(name, kind, operands, detail, bounds, 1)
        name = {"offset": "add", "distance": "sub"}.get(name, name)
        # A lane that is masked off may overflow.
        detail = None if detail == "exact" else detail
        return self._new(name, kind, list(map(self._spread, operands)), detail, bounds, self._lanes)

    def _any(self, condition: Scalar, mask: Scalar | None) -> Scalar:
        return self.code.emit("any", BOOL, self._both(condition, mask))

    def _both(self, condition: Scalar, mask: Scalar | None) -> Scalar:
        return self._spread(condition) if mask is None else self._emit("select", BOOL, mask, condition, FALSE)

    def _not(self, condition: Scalar) -> Scalar:
        return self._emit("xor", BOOL, condition, TRUE)

    def _of_active(self, value: Scalar, mask: Scalar | None) -> Scalar:
        """The lanes that are masked off get the value of one that is not."""
        if mask is None:
            return value
        bounds = intervals.intersection(self.bounds.get(value.register, ANY), ANY)
        least = self._emit("select", INT, mask, value, constant(bounds[0]), bounds=bounds)
        return self._emit(
            "select", INT, mask, value, self._new("greatest", INT, [least], None, bounds, 1), bounds=bounds
        )

    def _named(self, value: Scalar, path: _Path) -> Scalar:
        if value.register is None:
            return value
        found = path.names[value.register]
        return found if value.kind is ADDRESS else found._replace(kind=value.kind)

    def _sum(self, terms: Sequence[Term], path: _Path, scale: int = 1, start: int = 0) -> Scalar:
        total, bounds = constant(start), (start, start)
        for value, factor, own in terms:
            own = intervals.result("mul", own, (scale, scale))
            product = self._emit("mul", INT, self._named(value, path), constant(factor * scale), bounds=own)
            total = self._emit(
                "add", INT, total, product, bounds=(bounds := intervals.result("add", bounds, own))
            )
        return total

    def _in_arena(self, address: Scalar) -> Scalar:
        distance = self.code.emit("distance", INT, address, self._arena)
        return self.code.emit(
            "offset", ADDRESS, self._arena, self.code.emit("mul", INT, distance, constant(self._lanes))
        )

    def _located(self, old: Scalar, access: Access, block: int, path: _Path) -> tuple[Scalar, Scalar | None]:
        """An address, and each lane's offset from it unless the lanes are side by side."""
        if not self._differs.varies(old):
            address = self._named(old, path)
            return self._in_arena(address) if access.is_made else address, None
        root, terms = address_of(self._ranges, self._differs, old, block)
        own = [each for each in terms if self._differs.varies(each.value)]
        common = self._sum([each for each in terms if each not in own], path)
        if self._differs.varies(root):
            own.append(Term(root, 1, ANY))
        address = self._emit(
            "offset", ADDRESS, self._arena if self._differs.varies(root) else self._named(root, path), common
        )
        if not access.is_made:
            return address, self._sum(own, path)
        offsets = self._sum(own, path, self._lanes)
        if self._graph.region(access) in self._differs.regions:
            size, bounds = access.dtype.itemsize, self.bounds[offsets.register]
            beside = self._emit("mul", INT, self._lane, constant(size), bounds=(0, size * self._lanes))
            offsets = self._emit(
                "add", INT, offsets, beside, bounds=(bounds[0], bounds[1] + size * self._lanes)
            )
        return self._in_arena(address), offsets

    def _kept(self, access: Access) -> Access:
        return (
            access._replace(dtype=np.dtype(np.int32))
            if self._graph.region(access) in self._narrow
            else access
        )

    def _load(self, target: Scalar, old: Scalar, access: Access, block: int, path: _Path) -> Scalar:
        bounds, lanes = self._ranges.of(target), self._lanes if self._differs.varies(target) else 1
        if target.register in self._row_loads:
            row, walking = self._row_loads[target.register]
            buffer = self._transposed(row, path)
            place = self._emit(
                "div",
                INT,
                self._sum(walking, path, start=-row.first),
                constant(row.dtype.itemsize),
                detail="whole",
            )
            address = self._emit(
                "offset",
                ADDRESS,
                buffer,
                self._emit("mul", INT, place, constant(row.stored.itemsize * lanes)),
            )
            return self._new("load", target.kind, [address], Access(row.stored, frozenset()), bounds, lanes)
        address, offsets = self._located(old, access, block, path)
        operands = [address] if offsets is None else [address, self._of_active(offsets, path.mask)]
        return self._new("load", target.kind, operands, access, bounds, lanes)

    def _store(self, old: Scalar, value: Scalar, access: Access, block: int, path: _Path) -> None:
        address, offsets = self._located(old, access, block, path)
        if self._graph.region(access) in self._differs.regions:
            value = self._spread(value)
        if path.mask and offsets is None:
            bounds = self._ranges.of_region(self._graph.region(access))
            before = self._new("load", value.kind, [address], access, bounds, self._lanes)
            value = self._emit("select", value.kind, path.mask, value, before, bounds=bounds)
        elif path.mask and offsets:
            offsets = self._emit(
                "select", INT, path.mask, offsets, self.code.emit("distance", INT, self._start, address)
            )
        self.code.do("store", address, value, *[offsets] if offsets else [], detail=access)

    def _transposed(self, row: Row, path: _Path) -> Scalar:
        """Its buffer. That is filled when it is first read, since only then are the rows known to exist."""
        code, (place, is_filled), size = self.code, self._buffers[row], row.dtype.itemsize
        buffer, root = code.emit("offset", ADDRESS, self._start, constant(place)), self._named(row.root, path)
        fill = code.branch(code.get(is_filled), likely=True)
        code.do("jump", detail=(ready := code.block()))
        code.current = fill
        offsets = self._of_active(self._sum(row.start, path, start=row.first), path.loop_masks[row.loop])
        self._require_inside(row, offsets, path.mask)
        each = max(16 // size, 4)
        tiles, rest = divmod(row.length, each)

        def transpose(first: Scalar, count: int) -> None:
            source, to = (
                code.emit("offset", ADDRESS, start, code.emit("mul", INT, first, constant(step)))
                for start, step in ((root, size), (buffer, row.stored.itemsize * self._lanes))
            )
            code.do("transpose", source, offsets, to, detail=Tile(count, row.dtype, row.stored))

        if rest:
            transpose(constant(tiles * each), rest)
        code.set(done := code.variable(INT), ZERO)
        code.do("jump", detail=(top := code.block()))
        code.current = top
        filled = code.branch(code.emit("lt", BOOL, first := code.get(done), constant(tiles * each)))
        transpose(first, each)
        code.set(done, code.emit("add", INT, first, constant(each), detail="exact"))
        code.do("jump", detail=top)
        code.current = filled
        code.set(is_filled, TRUE)
        code.do("jump", detail=ready)
        code.current = ready
        return buffer

    def _require_inside(self, row: Row, offsets: Scalar, mask: Scalar | None) -> None:
        """A loop may read less of a row than its bounds allow, so the whole one may pass the array's end."""
        code, parameter = self.code, variable_of(self._graph.made[row.root.register][1])
        (size, by_row), length = self._extents[parameter], row.length * row.dtype.itemsize
        if (
            not by_row
            and mask is None
            and intervals.is_within(self.bounds[offsets.register], (0, size - length))
        ):
            return
        rows = code.emit("parameter", INT, detail=parameter + 1) if by_row else ONE
        last = code.emit("sub", INT, code.emit("mul", INT, rows, constant(size)), constant(length))
        outside = self._emit(
            "or", BOOL, self._emit("lt", BOOL, offsets, ZERO), self._emit("gt", BOOL, offsets, last)
        )
        with code.at(code.branch(self._not(self._any(outside, None)), likely=True)):
            code.do("leave", code.emit("sub", INT, constant(-1), self._group))

    def _value(self, operation: Operation, block: int, path: _Path) -> Scalar:
        name, target, old, detail = operation
        assert target
        if isinstance(detail, Access):
            return self._load(target, old[0], self._kept(detail), block, path)
        operands, bounds = [self._named(each, path) for each in old], self._ranges.of(target)
        match name, detail:
            case "input", "arena":
                return self._arena
            case "input", "arena_bytes":
                left = self._emit("sub", INT, self._emit(name, INT, detail=detail), constant(self.front))
                return self._emit("div", INT, left, constant(self._lanes))
            case "row", _:
                self._group = operands[0]
                return self._emit(
                    "add", INT, self._emit("mul", INT, self._group, constant(self._lanes)), self._lane
                )
            case "div" | "rem", _ if path.mask and self._differs.varies(*old) and old[1].constant is None:
                bounds_or_one = intervals.union(self._ranges.of(old[1]), (1, 1))
                operands[1] = self._emit(
                    "select",
                    old[1].kind,
                    path.mask,
                    operands[1],
                    Scalar(old[1].kind, None, 1),
                    bounds=bounds_or_one,
                )
        return self._emit(
            name, target.kind, *operands, detail=detail, bounds=bounds, spread=self._differs.varies(target)
        )

    def _effect(self, operation: Operation, block: int, path: _Path) -> None:
        code, (name, _, old, detail) = self.code, operation
        operands = [self._named(each, path) for each in old]
        if isinstance(detail, Access):
            self._store(old[0], operands[1], self._kept(detail), block, path)
        elif name == "set" and detail in self._differs.variables:
            value, bounds = self._spread(operands[0]), self._ranges.of_variable(variable_of(operation))
            if path.mask:
                bounds = ANY if old[0].kind is ADDRESS else bounds
                before = self._emit("get", value.kind, detail=detail, bounds=bounds, spread=True)
                value = self._emit("select", value.kind, path.mask, value, before, bounds=bounds)
            code.do(name, value, detail=detail)
        elif name == "copy":
            code.do(
                name,
                *map(self._in_arena, operands[:2]),
                code.emit("mul", INT, operands[2], constant(self._lanes)),
            )
        elif name == "leave":
            status = (
                operands[0]
                if operands[0].lanes == 1
                else code.emit("greatest", INT, self._of_active(operands[0], path.mask))
            )
            needed = code.emit(
                "add", INT, code.emit("mul", INT, status, constant(self._lanes)), constant(self.front)
            )
            code.do(name, code.emit("select", INT, code.emit("gt", BOOL, status, ZERO), needed, status))
        elif name != "prefetch":
            code.do(name, *operands, detail=detail)

    def _arms(self, block: int, condition: Scalar, meeting: int, path: _Path) -> None:
        """Both, one after the other. One that only computes is not worth a branch to skip it."""
        code, graph, end = self.code, self._graph, self._differs.meetings[block]
        for start, taken in zip(graph.after[block], (condition, self._not(condition)), strict=True):
            if start == end:
                continue
            mask, entry, after = self._both(taken, path.mask), code.block(), code.block()
            names = {
                each.name
                for number in postorder(start, graph.after.__getitem__, {end})
                for each in graph.blocks[number]
            }
            if names.isdisjoint(("load", "store", "div", "rem", "call", "branch", "expect")):
                code.do("jump", detail=entry)
            else:
                code.do("branch", self._any(mask, None), detail=(entry, after))
            self._copy(start, entry, {end: after}, _Path(path.names.new_child(), mask, dict(path.loop_masks)))
            code.current = after
        code.do("jump", detail=meeting)

    def _copy(self, start: int, entry: int, ends: dict[int, int], path: _Path) -> None:
        """The blocks from `start`, up to those that `ends` has new ones for."""
        code, graph, meetings = self.code, self._graph, self._differs.meetings
        order = postorder(
            start, lambda each: [meetings[each]] if each in meetings else graph.after[each], set(ends)
        )
        new = {number: code.block() for number in order[:-1]} | ends | {start: entry}
        if len(code.blocks) > _MOST_GROWTH * len(graph.blocks) + 200:
            raise DivergesError("too many paths depend on the genome")
        for number in reversed(order):
            code.current, (*body, last) = new[number], graph.blocks[number]
            path.loop_masks[number] = path.mask
            for operation in body:
                if operation.target:
                    path.names[operation.target.register] = self._value(operation, number, path)
                else:
                    self._effect(operation, number, path)
            for row, (_, is_filled) in self._buffers.items():
                if row.loop in graph.after[number] and number not in graph.loops[row.loop]:
                    code.set(is_filled, FALSE)
            targets = graph.after[number]
            if len(targets) < 2:
                self._effect(last._replace(detail=new[targets[0]]) if targets else last, number, path)
                continue
            condition = self._named(last.operands[0], path)
            if number in meetings:
                self._arms(number, condition, new[meetings[number]], path)
                continue
            name, (holds, fails) = last.name, (new[each] for each in targets)
            if condition.lanes > 1:
                if targets[0] not in self._differs.in_row:
                    condition, holds, fails = self._not(condition), fails, holds
                name, condition = "expect", self._not(self._any(self._not(condition), path.mask))
            code.do(name, condition, detail=(holds, fails))


def in_lanes(
    program: Program, ranges: Ranges, lanes: int, extents: Mapping[int, Extent], narrow: bool
) -> Program:
    """Raises `DivergesError` if that cannot be done. With `narrow`, a lane has 32 bits where that is enough."""
    spreader = _Spreader(program, ranges, lanes, extents, narrow)
    code = spreader.code
    spread = replace(
        program,
        blocks=simplified(reverse_postorder(dict(enumerate(code.blocks)))),
        variables=code.variables,
        arena_bytes=spreader.front + lanes * program.arena_bytes,
        lanes=lanes,
    )
    if not narrow:
        return spread
    variables = {
        at: ranges.of_variable(at) for at, kind in enumerate(program.variables) if kind is not ADDRESS
    }
    return with_narrow_registers(spread, lambda value: spreader.bounds.get(value.register, ANY), variables)
