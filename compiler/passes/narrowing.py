"""Gives tables, working arrays and registers fewer bits, where their bounds are proven."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from compiler.ir import (
    ADDRESS,
    BOOL,
    FLOATS,
    INT,
    INT32,
    WORD,
    Access,
    Interval,
    Operation,
    Program,
    Scalar,
    constant,
)
from compiler.passes import intervals
from compiler.passes.flow_graph import FlowGraph, variable_of
from compiler.passes.intervals import ANY
from compiler.passes.ranges import Known, Ranges

_INT32 = 1 - 2**31, 2**31 - 1  # Without the one number whose negative does not fit.
_NARROW = tuple(map(np.dtype, ("u1", "i1", "u2", "i2", "i4")))
# The low bits of what these give depend only on the low bits of what they take.
_ARITHMETIC = "add", "sub", "mul", "and", "or", "xor"
_ON_NARROW = (*intervals.COMPARISONS, "div", "rem", "rshift", "greatest")  # These need all their bits.
_ANY_WIDTH = "load", "store", "transpose", "convert"


def fits_int32(bounds: Interval) -> bool:
    return intervals.is_within(bounds, _INT32)


def _new_registers(graph: FlowGraph) -> Iterator[int]:
    return itertools.count(max(filter(None, graph.made), default=0) + 1)


def _rewritten(program: Program, rule: Callable[[Operation], Iterator[Operation]]) -> Program:
    blocks = {
        number: [new for each in block for new in rule(each)] for number, block in program.blocks.items()
    }
    return replace(program, blocks=blocks)


def _narrow_tables(program: Program, graph: FlowGraph, known: Known) -> dict[int, np.dtype]:
    found = {}
    for parameter, bounds in known.items():
        dtype, is_array = program.parameters[parameter]
        narrow = next(
            (each for each in _NARROW if intervals.is_within(bounds, intervals.of_type(each))), dtype
        )
        if is_array and parameter != program.origin and narrow.itemsize < dtype.itemsize:
            found[parameter] = narrow
    for _, (name, target, operands, _) in graph.operations():
        for address in (each for each in (target, *operands) if each and each.kind is ADDRESS):
            is_plain = name in ("parameter", "offset", "select", "get", "set", "load")
            if len(sources := graph.sources(address)) > 1 or not is_plain:
                found = {parameter: narrow for parameter, narrow in found.items() if parameter not in sources}
    return found


def with_narrow_tables(program: Program, known: Known) -> Program:
    """Its caller must pass them in the types of its parameters. One whose address is kept stays as it is."""
    graph = FlowGraph(program.blocks)
    narrow, registers = _narrow_tables(program, graph, known), _new_registers(graph)

    def rewritten(operation: Operation) -> Iterator[Operation]:
        name, _, operands, detail = operation
        table = min(graph.sources(operands[0]), default=None) if name in ("offset", "load") else None
        if table not in narrow:
            yield operation
        elif isinstance(detail, Access):
            yield operation._replace(detail=detail._replace(dtype=narrow[table]))
        else:
            (address, distance), ratio = (
                operands,
                program.parameters[table][0].itemsize // narrow[table].itemsize,
            )
            less = Scalar(INT, next(registers))
            made = (
                graph.made[distance.register][1]
                if distance.register
                else Operation("mul", None, (constant(1), distance))
            )
            if (
                made.name == "mul"
                and (stride := made.operands[1].constant) is not None
                and not stride % ratio
            ):
                yield Operation("mul", less, (made.operands[0], constant(int(stride) // ratio)), "exact")
            else:
                yield Operation("rshift", less, (distance, constant(ratio.bit_length() - 1)))
            yield operation._replace(operands=(address, less))

    parameters = [
        (narrow.get(at, dtype), is_array) for at, (dtype, is_array) in enumerate(program.parameters)
    ]
    return replace(_rewritten(program, rewritten), parameters=parameters)


def narrow_regions(ranges: Ranges) -> set[str]:
    """Those of working memory whose 64-bit integers can be kept in 32."""
    graph, narrow = ranges.graph, defaultdict[str, bool](lambda: True)
    for _, (_, _, _, access) in graph.operations():
        if isinstance(access, Access):
            region = graph.region(access)
            narrow[region] &= (
                access.is_made and access.dtype == np.int64 and fits_int32(ranges.of_region(region))
            )
    return {region for region, fits in narrow.items() if fits}


class _Registers:
    def __init__(self, program: Program, bounds: Mapping[int | None, Interval]) -> None:
        self._bounds, self._new = bounds, _new_registers(FlowGraph(program.blocks))
        self._narrow: set[int | None] = set()

    def _fits(self, value: Scalar, key: int | None = None) -> bool:
        """Only a vector gains, since a processor's registers have 64 bits anyway."""
        bounds = self._bounds.get(value.register if key is None else key, ANY)
        if key is None and value.constant is not None:
            bounds = int(value.constant), int(value.constant)
        is_signed = value.kind is INT or (value.kind is WORD and bounds[0] >= 0)
        return is_signed and value.lanes > 1 and fits_int32(bounds)

    def _is_narrow(self, operation: Operation) -> bool:
        """Whether it works on 32 bits."""
        name, target, operands, _ = operation
        if name in ("get", "set"):
            return self._fits(target or operands[0], ~variable_of(operation))
        if name in _ON_NARROW:
            return all(map(self._fits, operands)) and (name != "rshift" or (operands[1].constant or 32) < 32)
        if target is None or not self._fits(target):
            return False
        if name in _ARITHMETIC:  # What comes only from wide vectors is likely to go into another.
            return any(each.register in self._narrow for each in operands)
        return name in ("select", "spread", "lane", "load") or (
            name == "convert" and operands[0].kind not in FLOATS
        )

    def rewritten(self, operation: Operation) -> Iterator[Operation]:
        (name, target, given, detail), is_narrow, operands = operation, self._is_narrow(operation), []
        for value in given:
            held = value._replace(kind=INT32) if value.register in self._narrow else value
            kind = INT32 if is_narrow and value.kind in (INT, WORD) else value.kind
            if name in _ANY_WIDTH or kind is held.kind:
                operands.append(held)
            elif value.constant is not None:
                operands.append(
                    value._replace(kind=kind, constant=(int(value.constant) + 2**31) % 2**32 - 2**31)
                )
            else:
                operands.append(value._replace(kind=kind, register=next(self._new)))
                yield Operation("convert", operands[-1], (held,))
        if is_narrow and target and target.kind is not BOOL:
            self._narrow.add(target.register)
            target = target._replace(kind=INT32)
        yield Operation(name, target, tuple(operands), detail)


def with_narrow_registers(program: Program, bounds: Mapping[int | None, Interval]) -> Program:
    """Of a program in lanes. The `bounds` are by register, and by the complement of a variable."""
    return _rewritten(program, _Registers(program, bounds).rewritten)
