"""The order of the passes that specialise a program for its data, and their switches."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from compiler.ir import Program
from compiler.passes import intervals
from compiler.passes.flow_graph import FlowGraph
from compiler.passes.lanes import in_lanes
from compiler.passes.narrowing import with_narrow_tables
from compiler.passes.ranges import Known, Ranges, with_proofs
from compiler.passes.row_loads import Extent
from compiler.passes.simplify import simplified

SWITCH = "GPU_EVAL_SKIP_PASSES"


class Passes(NamedTuple):
    ranges: bool = True
    narrow: bool = True
    lanes: bool = True
    tally: bool = True  # The validation of genomes in vectors, which is the scorer's own.

    @classmethod
    def chosen(cls) -> "Passes":
        skipped = os.environ.get(SWITCH, "").replace(",", " ").split()
        if unknown := [name for name in skipped if name not in cls._fields]:
            raise ValueError(f"{SWITCH} names {unknown[0]!r}, but the passes are {', '.join(cls._fields)}")
        return cls(**dict.fromkeys(skipped, False))


def can_be_specialised(program: Program) -> bool:
    return FlowGraph(program.blocks).is_reducible


def specialised(program: Program, known: Known, passes: Passes) -> Program:
    program = replace(program, blocks=simplified(program.blocks))
    if passes.ranges:  # The paths that the first round drops no longer widen the bounds in the second.
        program = with_proofs(with_proofs(program, known), known)
    if passes.narrow:
        program = with_narrow_tables(program, known)
    return program


def for_a_device(program: Program, passes: Passes) -> Program:
    """Its sizes are constants already, and its tables are known by the narrowest type that holds them.

    Only ranges apply. NVRTC narrows registers better by itself, and `shared_memory.py` narrows the arrays.
    """
    if not passes.ranges or not can_be_specialised(program):
        return program
    known = {
        at: intervals.of_type(each.narrowest) for at, each in program.tables.items() if each.dtype.kind == "i"
    }
    return specialised(program, known, passes._replace(narrow=False))


def spread(
    program: Program, known: Known, extents: Mapping[int, Extent], lanes: int, passes: Passes
) -> Program:
    """For a program that has been specialised."""
    return in_lanes(program, Ranges(program, known), lanes, extents, passes.narrow)
