"""Runs several rows at once, one in each lane of a vector. What is the same for all rows stays a scalar."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import replace

from compiler.ir import ADDRESS, BOOL, INT, ZERO, Access, Builder, Operation, Program, Scalar, constant
from compiler.passes import intervals
from compiler.passes.block_order import postorder
from compiler.passes.divergence import Divergence, DivergesError
from compiler.passes.flow_graph import variable_of
from compiler.passes.intervals import ANY
from compiler.passes.lane_builder import Path
from compiler.passes.lane_memory import LaneMemory
from compiler.passes.narrowing import with_narrow_registers
from compiler.passes.ranges import Ranges
from compiler.passes.row_loads import Extent
from compiler.passes.simplify import simplified

_MOST_GROWTH = 8  # Blocks that several arms share are copied.
_UNSAFE = {"load", "store", "div", "rem", "call", "branch", "expect"}  # Or slow, if no lane needs them.


class _Copier:
    def __init__(self, ranges: Ranges, differs: Divergence, memory: LaneMemory) -> None:
        self._ranges, self._graph, self._differs, self._memory = ranges, ranges.graph, differs, memory
        self._build, self._code, self._lanes = memory.build, memory.build.code, constant(memory.build.lanes)

    def _value(self, operation: Operation, target: Scalar, block: int, path: Path) -> Scalar:
        build, (name, _, old, detail) = self._build, operation
        if isinstance(detail, Access):
            return self._memory.load(target, old[0], detail, block, path)
        operands, bounds = list(map(path.named, old)), self._ranges.of(target)
        match name, detail:
            case "input", "arena":
                return build.arena
            case "input", "arena_bytes":
                left = build.emit(
                    "sub", INT, build.emit(name, INT, detail=detail), constant(self._memory.front)
                )
                return build.emit("div", INT, left, self._lanes)
            case "row", _:
                self._memory.group = operands[0]
                return build.emit("add", INT, build.emit("mul", INT, operands[0], self._lanes), build.lane)
            case "div" | "rem", _ if path.mask and self._differs.varies(target) and old[1].constant is None:
                one, either = Scalar(old[1].kind, None, 1), intervals.union(self._ranges.of(old[1]), (1, 1))
                operands[1] = build.emit("select", one.kind, path.mask, operands[1], one, bounds=either)
            case "get", _ if self._differs.varies(target):
                return build.new(name, target.kind, (), detail, bounds, build.lanes)
        return build.emit(name, target.kind, *operands, detail=detail, bounds=bounds)

    def _set(self, variable: int, old: Scalar, path: Path) -> None:
        build, value = self._build, self._build.spread(path.named(old))
        build.bounds[~variable] = bounds = ANY if old.kind is ADDRESS else self._ranges.of_variable(variable)
        if path.mask:
            before = build.new("get", value.kind, (), variable, bounds, build.lanes)
            value = build.emit("select", value.kind, path.mask, value, before, bounds=bounds)
        self._code.set(variable, value)

    def _effect(self, operation: Operation, block: int, path: Path) -> None:
        code, memory, (name, _, old, detail) = self._code, self._memory, operation
        operands = list(map(path.named, old))
        if isinstance(detail, Access):
            memory.store(old[0], operands[1], detail, block, path)
        elif name == "set" and detail in self._differs.variables:
            self._set(variable_of(operation), old[0], path)
        elif name == "copy":
            code.do(
                name, *map(memory.interleaved, operands[:2]), code.emit("mul", INT, operands[2], self._lanes)
            )
        elif name == "leave":
            status = operands[0] if operands[0].lanes == 1 else self._build.greatest(operands[0], path.mask)
            needed = code.emit("add", INT, code.emit("mul", INT, status, self._lanes), constant(memory.front))
            code.do(name, code.emit("select", INT, code.emit("gt", BOOL, status, ZERO), needed, status))
        elif name != "prefetch":
            code.do(name, *operands, detail=detail)

    def _arms(self, block: int, condition: Scalar, path: Path) -> None:
        """Both, one after the other. One that only computes is not worth a branch to skip it."""
        code, build, graph, end = self._code, self._build, self._graph, self._differs.meetings[block]
        for start, taken in zip(graph.after[block], (condition, build.negated(condition)), strict=True):
            if not (own := postorder(start, graph.after.__getitem__, {end})):
                continue
            mask, entry, after = build.within(taken, path.mask), code.block(), code.block()
            if any(each.name in _UNSAFE for number in own for each in graph.blocks[number]):
                code.do("branch", build.any(mask), detail=(entry, after))
            else:
                code.do("jump", detail=entry)
            self.copy(start, entry, {end: after}, Path(path.names.new_child(), mask, dict(path.masks)))
            code.current = after

    def _end(self, block: int, new: dict[int, int], path: Path) -> None:
        code, build, last, targets = (
            self._code,
            self._build,
            self._graph.blocks[block][-1],
            self._graph.after[block],
        )
        for target in targets:
            if block not in self._graph.loops.get(target, [block]):
                self._memory.before_loop(target)
        if len(targets) < 2:
            self._effect(last._replace(detail=new[targets[0]]) if targets else last, block, path)
        elif (condition := path.named(last.operands[0])).lanes == 1:
            code.do(last.name, condition, detail=(new[targets[0]], new[targets[1]]))
        elif block in self._differs.meetings:
            self._arms(block, condition, path)
            code.do("jump", detail=new[self._differs.meetings[block]])
        else:
            if targets[0] in self._differs.in_row:
                condition, targets = build.negated(condition), targets[::-1]
            holds = build.negated(build.any(build.within(condition, path.mask)))
            code.do("expect", holds, detail=(new[targets[1]], new[targets[0]]))

    def copy(self, start: int, entry: int, ends: dict[int, int], path: Path) -> None:
        """The blocks from `start`, up to those that `ends` has new ones for."""
        code, graph, meetings = self._code, self._graph, self._differs.meetings
        order = postorder(
            start, lambda each: [meetings[each]] if each in meetings else graph.after[each], set(ends)
        )
        new = {number: code.block() for number in order[:-1]} | ends | {start: entry}
        if len(code.blocks) > _MOST_GROWTH * len(graph.blocks):
            raise DivergesError("too many paths depend on the genome")
        for number in reversed(order):
            code.current, path.masks[number] = new[number], path.mask
            for operation in graph.blocks[number][:-1]:
                if target := operation.target:
                    path.names[target.register] = self._value(operation, target, number, path)
                else:
                    self._effect(operation, number, path)
            self._end(number, new, path)


def in_lanes(
    program: Program, ranges: Ranges, lanes: int, extents: Mapping[int, Extent], narrow: bool
) -> Program:
    """With `narrow`, a lane has 32 bits where that is enough. It may raise `DivergesError`."""
    code, differs = Builder(variables=list(program.variables)), Divergence(ranges.graph, program.origin)
    memory = LaneMemory(code, ranges, differs, lanes, extents, narrow)
    code.do("jump", detail=(entry := code.block()))
    _Copier(ranges, differs, memory).copy(0, entry, {}, Path(ChainMap(), None, {}))
    program = replace(
        program,
        blocks=simplified(dict(enumerate(code.blocks))),
        variables=code.variables,
        arena_bytes=memory.front + lanes * program.arena_bytes,
        lanes=lanes,
    )
    return with_narrow_registers(program, memory.build.bounds) if narrow else program
