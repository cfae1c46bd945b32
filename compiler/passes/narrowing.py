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
    Kind,
    Operation,
    Program,
    Scalar,
    constant,
)
from compiler.passes import intervals
from compiler.passes.flow_graph import FlowGraph, variable_of
from compiler.passes.ranges import Known, Ranges

_INT32 = 1 - 2**31, 2**31 - 1  # Without the one number whose negative does not fit.
_NARROW = tuple(map(np.dtype, ("u1", "i1", "u2", "i2", "i4")))
# The low bits of what these give depend only on the low bits of what they take.
_MODULAR = ("add", "sub", "mul", "and", "or", "xor", "select", "spread", "lane", "load", "convert")
_ON_NARROW = (*intervals.COMPARISONS, "div", "rem", "rshift", "greatest")  # If that is what they are given.


def fits_int32(bounds: Interval) -> bool:
    return intervals.is_within(bounds, _INT32)


def _new_registers(graph: FlowGraph) -> Iterator[int]:
    return itertools.count(max(filter(None, graph.made), default=0) + 1)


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

    return replace(
        program,
        blocks={
            number: [new for each in block for new in rewritten(each)]
            for number, block in program.blocks.items()
        },
        parameters=[
            (narrow.get(at, dtype), is_array) for at, (dtype, is_array) in enumerate(program.parameters)
        ],
    )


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


def with_narrow_registers(
    program: Program, bounds: Callable[[Scalar], Interval], variables: Mapping[int, Interval]
) -> Program:
    """In a program with lanes only the vectors gain, since a processor's registers have 64 bits anyway."""
    graph = FlowGraph(program.blocks)
    registers, kinds = _new_registers(graph), dict[int | None, Kind]()

    def fits(value: Scalar) -> bool:
        if value.kind not in (INT, WORD):
            return False
        return fits_int32(bounds(value) if value.constant is None else (int(value.constant),) * 2)

    def kind_of(value: Scalar, is_narrow: bool) -> Kind:
        return (
            INT32 if is_narrow and value.kind in (INT, WORD) and value.lanes == program.lanes else value.kind
        )

    def wanted(operation: Operation) -> tuple[Kind | None, list[Kind]]:
        """The kinds of its result and its operands."""
        name, target, operands, detail = operation
        held = [kinds.get(each.register, each.kind) for each in operands]
        if name in ("get", "set"):
            kind = kind_of(
                target or operands[0], fits_int32(variables.get(variable_of(operation), intervals.ANY))
            )
            return kind, [kind] * len(operands)
        if target is None or name == "load":
            return target and kind_of(target, fits(target)), held if isinstance(
                detail, Access
            ) or name == "transpose" else [each.kind for each in operands]
        if name == "convert":
            return kind_of(target, fits(target) and operands[0].kind not in FLOATS), held
        if name in _MODULAR:
            # A result that only has wide vectors to start from is likely to go into another one.
            is_wide = name != "select" and INT32 not in held and any(each.lanes > 1 for each in operands)
            kind = kind_of(target, fits(target) and not is_wide)
            return kind, [each.kind if each.kind is BOOL or kind is not INT32 else kind for each in operands]
        is_shift_short = name != "rshift" or (operands[1].constant or 32) < 32
        if (
            name in _ON_NARROW
            and is_shift_short
            and all(kind_of(each, fits(each)) is INT32 for each in operands)
        ):
            return BOOL if target.kind is BOOL else INT32, [INT32] * len(operands)
        return target.kind, [each.kind for each in operands]

    def rewritten(operation: Operation) -> Iterator[Operation]:
        (kind, taken), operands = wanted(operation), []
        for value, to in zip(operation.operands, taken, strict=True):
            held = value._replace(kind=kinds.get(value.register, value.kind))
            if value.constant is not None and to is INT32:
                held = held._replace(kind=to, constant=(int(value.constant) + 2**31) % 2**32 - 2**31)
            elif held.kind is not to:
                yield Operation(
                    "convert", converted := held._replace(kind=to, register=next(registers)), (held,)
                )
                held = converted
            operands.append(held)
        name, target, _, detail = operation
        if target and kind is INT32:
            kinds[target.register], target = kind, target._replace(kind=kind)
            if detail == "exact" and not all(map(fits, operation.operands)):
                detail = None  # An operand has lost bits, so this may wrap.
        yield Operation(name, target, tuple(operands), detail)

    blocks = {
        number: [new for each in block for new in rewritten(each)] for number, block in program.blocks.items()
    }
    narrow = {
        each.detail
        for block in blocks.values()
        for each in block
        if each.name == "set" and each.operands[0].kind is INT32
    }
    narrow |= {
        each.detail
        for block in blocks.values()
        for each in block
        if each.name == "get" and each.target and each.target.kind is INT32
    }
    return replace(
        program,
        blocks=blocks,
        variables=[INT32 if at in narrow else kind for at, kind in enumerate(program.variables)],
    )
