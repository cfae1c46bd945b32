"""Moves a kernel's hottest working arrays and small tables to the shared memory of a block.

Addresses that can meet in one variable form a group. A group can move if it holds only such arrays, and its
addresses are only used to load and store. Shared memory is scarce, so integers are narrowed there: a table's
to what its values need, and a user's to a given width, which each store checks. An address keeps counting in
the wide bytes, and is shifted where it is used.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from compiler.ir import ADDRESS, SHARED, Access, Kind, Narrowed, Operation, Part, Program, Scalar, Table
from compiler.passes.flow_graph import FlowGraph

_UNIT = 8  # Of alignment. The first is left empty, since the address 0 is none.
_TURNS, _DEEPEST = 8, 4  # What a loop is taken to repeat, and the loops that count.


class Staged(NamedTuple):
    parameter: int
    length: int
    dtype: np.dtype
    at: int


class Placement(NamedTuple):
    blocks: dict[int, list[Operation]]
    variables: list[Kind]
    shared_bytes: int
    staged: list[Staged]
    may_overflow: bool


@dataclass
class _Group:
    sources: list[Operation] = field(default_factory=list)
    types: set[np.dtype] = field(default_factory=set)  # Of its accesses.
    accesses: int = 0  # Weighted by the loops around them.
    is_free: bool = True
    holds_addresses: bool = False


def _addresses(operation: Operation, variables: list[Kind]) -> Iterator[Hashable]:
    """The registers and variables that it has addresses in."""
    for each in (operation.target, *operation.operands):
        if each and each.kind is ADDRESS and each.register is not None:
            yield each.register
    if operation.name in ("get", "set") and variables[cast(int, operation.detail)] is ADDRESS:
        yield "variable", operation.detail


class _Groups:
    def __init__(self, program: Program) -> None:
        self._leaders: dict[Hashable, Hashable] = {}
        operations = [(number, each) for number, block in program.blocks.items() for each in block]
        for _, operation in operations:
            if operation.name in ("offset", "select", "get", "set", "eq", "ne"):
                found = [self.leader(each) for each in _addresses(operation, program.variables)]
                self._leaders.update((each, found[0]) for each in found if each != found[0])
        self.by_leader: dict[Hashable, _Group] = defaultdict(_Group)
        depths = Counter(number for body in FlowGraph(program.blocks).loops.values() for number in body)
        distances = {
            each.target.register for _, each in operations if each.target and each.name == "distance"
        }
        for number, operation in operations:
            name, _, operands, detail = operation
            for at, key in enumerate(_addresses(operation, program.variables)):
                group = self.by_leader[self.leader(key)]
                if isinstance(detail, Access) and key == operands[0].register and not at:
                    group.types.add(detail.dtype)
                    group.accesses += _TURNS ** min(depths[number], _DEEPEST)
                    group.holds_addresses |= operands[-1].register in distances
                elif name == "reserved" or (name == "parameter" and detail in program.tables):
                    group.sources.append(operation)
                elif name not in ("offset", "select", "get", "set", "eq", "ne", "prefetch"):
                    group.is_free = False

    def leader(self, key: Hashable) -> Hashable:
        path = []
        while key in self._leaders:
            path.append(key)
            key = self._leaders[key]
        self._leaders.update(dict.fromkeys(path, key))
        return key


class _Plan(NamedTuple):
    """How a group would lie in shared memory."""

    leader: Hashable
    narrow: np.dtype | None
    shift: int
    sizes: list[int]  # By source, in bytes.
    worth: float


def _plan(leader: Hashable, group: _Group, program: Program, lanes: int, width: int) -> _Plan | None:
    sources = [
        each.detail if isinstance(each.detail, Part) else program.tables[cast(int, each.detail)]
        for each in group.sources
    ]
    items = {each.itemsize for each in sources} | {each.itemsize for each in group.types}
    if not group.is_free or not group.types or len(items) > 1 or len(set(map(type, sources))) != 1:
        return None
    (itemsize,), narrow = items, None
    if isinstance(sources[0], Table):
        tables = cast(list[Table], sources)
        if len(group.types | {each.dtype for each in tables}) > 1 or group.accesses < _TURNS**2:
            return None
        narrow = np.result_type(*(each.narrowest for each in tables))
        sizes = [each.length * narrow.itemsize for each in tables]
    else:
        parts = cast(list[Part], sources)
        is_whole = all(each.kind == "i" for each in group.types) and not group.holds_addresses
        if is_whole and width < itemsize and all(each.is_users for each in parts):
            narrow = np.dtype(f"i{width}")
        sizes = [each.size * lanes // itemsize * (itemsize if narrow is None else width) for each in parts]
    sizes = [size + -size % _UNIT for size in sizes]
    shift = (itemsize // narrow.itemsize).bit_length() - 1 if narrow is not None else 0
    return _Plan(leader, narrow, shift, sizes, group.accesses / max(sum(sizes), 1))


def placed(program: Program, lanes: int, budget: int, width: int) -> Placement:
    """For blocks of `lanes` threads with `budget` bytes. A user's integers get `width` bytes each."""
    groups = _Groups(program)
    plans = [_plan(leader, group, program, lanes, width) for leader, group in groups.by_leader.items()]
    chosen: dict[Hashable, _Plan] = {}
    starts: dict[Scalar | None, int] = {}
    staged, used, may_overflow = [], _UNIT, False
    for plan in sorted(filter(None, plans), key=lambda each: -each.worth):
        if used + sum(plan.sizes) > budget:
            continue
        chosen[plan.leader] = plan
        for source, size in zip(groups.by_leader[plan.leader].sources, plan.sizes, strict=True):
            if isinstance(source.detail, int):
                length = program.tables[source.detail].length
                staged.append(Staged(source.detail, length, cast(np.dtype, plan.narrow), used))
            else:
                may_overflow |= plan.shift > 0
            starts[source.target], used = used << plan.shift, used + size

    def moved(value: Scalar) -> Scalar:
        return value._replace(kind=SHARED) if value.kind is ADDRESS else value

    def rewritten(operation: Operation) -> Operation:
        name, target, operands, detail = operation
        if not (plan := chosen.get(groups.leader(next(_addresses(operation, program.variables), None)))):
            return operation
        if isinstance(detail, Access):
            detail = Narrowed(detail.dtype if plan.narrow is None else plan.narrow, plan.shift)
        elif target in starts:
            name, operands = "shared", (Scalar(SHARED, None, starts[target]),)
            detail = detail.itemsize if isinstance(detail, Part) else 0
        return Operation(name, target and moved(target), tuple(map(moved, operands)), detail)

    return Placement(
        {number: list(map(rewritten, block)) for number, block in program.blocks.items()},
        [
            SHARED if groups.leader(("variable", at)) in chosen else kind
            for at, kind in enumerate(program.variables)
        ],
        used if chosen else 0,
        staged,
        may_overflow,
    )
