"""Finds the least and the greatest value of each integer, and drops the checks that cannot fail.

The bounds start from what is known of the parameters. A branch narrows them for the blocks that it dominates.
A variable, and a region of memory, has the bounds of all that is put there. What keeps growing in a loop is
first taken to have no bound, and then gets one from the number of times that it can grow.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, reduce
from typing import NamedTuple

from compiler.ir import BOOL, FALSE, INT, TRUE, WORD, Access, Interval, Operation, Program, Scalar
from compiler.passes import intervals
from compiler.passes.block_order import postorder
from compiler.passes.flow_graph import FlowGraph, variable_of
from compiler.passes.intervals import ANY, COMPARISONS, EITHER, GREATEST, LEAST, NOTHING, intersection, union
from compiler.passes.simplify import Replacements, simplified

Known = Mapping[int, Interval]  # By parameter: the bounds of an integer, or of an array that never changes.
Key = int | str  # A register, the complement of a variable, or a region.
Facts = dict[int | None, tuple[tuple[str, Scalar], ...]]  # By register: its relations to other values.

_INTEGERS = (INT, WORD, BOOL)
_NEUTRAL = {"add": 0, "sub": 0, "mul": 1}
_ROWS = 0, 1 << 40
_PATIENCE = 3  # The times that a bound may move before it is given up.
_MOST_NARROWINGS = 12


class _Use(NamedTuple):
    value: Scalar
    facts: Facts
    block: int


class Ranges:
    def __init__(self, program: Program, known: Known) -> None:
        self.graph = graph = FlowGraph(program.blocks)
        self._program, self._known = program, known
        self._facts: dict[int, Facts] = {}
        self._found: dict[Key, Interval] = defaultdict(lambda: NOTHING)
        self._uses: dict[Key, list[_Use]] = defaultdict(
            list
        )  # An operation's operands, or what is put there.
        self._made: dict[Key, tuple[int, Operation]] = {}
        self._readers: dict[Key | None, list[Key]] = defaultdict(list)
        for number, block in graph.blocks.items():
            self._facts[number] = self._facts_of(number)
            for operation in block:
                self._add(number, operation)
        self._keys = list(self._uses)
        self._place = {key: at for at, key in enumerate(self._keys)}
        self._settle(self._keys, rising=True)
        self._settle(self._keys, rising=False)
        for _ in range(_MOST_NARROWINGS):
            if not (capped := [key for cycle in self._cycles for key in self._cap(cycle)]):
                break
            self._settle([*capped, *(each for key in capped for each in self._readers[key])], rising=False)

    def _implied(self, condition: Scalar, holds: bool) -> Iterator[tuple[Scalar, str, Scalar]]:
        if condition.register is None:
            return
        yield condition, "eq", TRUE if holds else FALSE
        name, _, operands, _ = self.graph.made[condition.register][1]
        if name == "xor" and operands[1].constant is not None:
            yield from self._implied(operands[0], holds != bool(operands[1].constant))
        elif name == ("and" if holds else "or"):
            for each in operands:
                yield from self._implied(each, holds)
        elif name in COMPARISONS and operands[0].kind in (INT, WORD):
            (a, b), relation = operands, name if holds else intervals.NEGATED[name]
            if a.kind is WORD:
                relation = {"lt": "below", "ge": "not below"}.get(relation, "")
            yield a, relation, b
            if relation in intervals.MIRRORED:
                yield b, intervals.MIRRORED[relation], a

    def _with(self, facts: Facts, condition: Scalar, holds: bool) -> Facts:
        facts = dict(facts)
        for value, relation, other in self._implied(condition, holds):
            facts[value.register] = (*facts.get(value.register, ()), (relation, other))
        return facts

    def _facts_of(self, number: int) -> Facts:
        graph = self.graph
        facts = self._facts.get(graph.dominator[number], {})
        if len(before := graph.before[number]) == 1 and len(targets := graph.after[before[0]]) == 2:
            return self._with(facts, graph.blocks[before[0]][-1].operands[0], number == targets[0])
        return facts

    def _add(self, number: int, operation: Operation) -> None:
        name, target, operands, detail = operation
        uses = [_Use(each, self._facts[number], number) for each in operands]
        key: Key
        if target and target.kind in _INTEGERS:
            self._made[key := target.register or 0] = number, operation
            if (source := self._source(operation)) is not None:
                self._readers[source].append(key)
                self._uses.setdefault(source, [])
            if name == "select":
                for at in (1, 2):
                    uses[at] = uses[at]._replace(facts=self._with(uses[at].facts, operands[0], at == 1))
        elif name == "set" and operands[0].kind in _INTEGERS:
            key = ~variable_of(operation)
        elif name == "store" and isinstance(detail, Access):
            key, uses = self.graph.region(detail), uses[1:]
        else:
            return
        self._uses[key] += uses
        for value, facts, _ in uses:
            if value.register:
                for each in (value, *(other for _, other in facts.get(value.register, ()))):
                    self._readers[each.register].append(key)

    def _source(self, operation: Operation) -> Key | None:
        """The variable or the region that it reads, if anything can be put there."""
        if isinstance(access := operation.detail, Access):
            return None if access.unchanging else self.graph.region(access)
        return ~variable_of(operation) if operation.name == "get" else None

    def of(self, value: Scalar) -> Interval:
        """Wherever it is used."""
        if value.kind not in _INTEGERS:
            return ANY
        if value.constant is not None:
            signed = (int(value.constant) - LEAST) % 2**64 + LEAST
            return signed, signed
        return self._found[value.register or 0]

    def _of_use(self, use: _Use) -> Interval:
        found = self.of(use.value)
        if use.value.register:
            for relation, other in use.facts.get(use.value.register, ()):
                found = intervals.given(found, relation, self.of(other))
        return found

    def at(self, value: Scalar, block: int) -> Interval:
        return self._of_use(_Use(value, self._facts[block], block))

    def of_variable(self, variable: int) -> Interval:
        return self._found[~variable]

    def of_region(self, region: str) -> Interval:
        """What the program stores there."""
        return self._found[region]

    def _initial(self, key: Key) -> Interval:
        """What a variable or a load can give, other than what the program has put there."""
        if key not in self._made:
            return (0, 0) if isinstance(key, int) and self.graph.live[0] >> ~key & 1 else NOTHING
        _, _, operands, access = self._made[key][1]
        if not isinstance(access, Access) or access.is_made:
            return NOTHING
        sources = self.graph.sources(operands[0])
        if sources and self._program.origin not in sources:
            return reduce(union, (self._known.get(each, ANY) for each in sources))
        return reduce(union, [self._program.contents.get(each, ANY) for each in access.regions] or [ANY])

    def _evaluate(self, key: Key) -> Interval:
        given = list(map(self._of_use, self._uses[key]))
        if key not in self._made:
            return reduce(union, given, self._initial(key))
        name, target, operands, detail = operation = self._made[key][1]
        whole = EITHER if target and target.kind is BOOL else ANY
        if name in ("get", "load"):
            source = self._source(operation)
            found = union(self._initial(key), NOTHING if source is None else self._found[source])
            whole = (
                intersection(whole, intervals.of_type(detail.dtype)) if isinstance(detail, Access) else whole
            )
            return found if intervals.is_within(found, whole) else whole
        if name == "select":
            return union(given[1] if given[0][1] > 0 else NOTHING, given[2] if given[0][0] < 1 else NOTHING)
        if name == "parameter":
            return self._known.get(variable_of(operation), whole)
        if any(map(intervals.is_empty, given)):
            return NOTHING
        if not operands or operands[0].kind not in _INTEGERS:
            return whole
        if name in ("convert", "row"):
            return given[0] if name == "convert" else _ROWS
        is_signed = operands[0].kind is not WORD or min(given[0][0], given[1][0]) >= 0
        if name in COMPARISONS:
            return intervals.compared(name, *given) if is_signed else whole
        if name == "fits":
            return int(intervals.is_within(intervals.result(str(detail), *given), ANY)), 1
        found = intervals.result(name, *given) if is_signed else ANY
        if detail == "exact":
            return intersection(found, whole)
        return found if intervals.is_within(found, whole) else whole

    def _settle(self, keys: Iterable[Key], rising: bool) -> None:
        waiting, moves = sorted({self._place[key] for key in keys}), Counter[Key]()
        queued = set(waiting)
        while waiting:
            queued.remove(at := heapq.heappop(waiting))
            old = self._found[key := self._keys[at]]
            new = (union if rising else intersection)(old, self._evaluate(key))
            if new == old or (not rising and moves[key] > _MOST_NARROWINGS):
                continue
            moves[key] += 1
            if rising and moves[key] > _PATIENCE and key not in self._made:
                new = LEAST if new[0] < old[0] else new[0], GREATEST if new[1] > old[1] else new[1]
            self._found[key] = new
            for each in {self._place[reader] for reader in self._readers[key]} - queued:
                queued.add(each)
                heapq.heappush(waiting, each)

    def _carried(self, key: Key) -> list[_Use]:
        """The uses whose value it takes on, with at most something added."""
        uses = self._uses[key]
        if key not in self._made:
            return uses
        name, _, _, detail = self._made[key][1]
        if name == "select":
            return uses[1:]
        return uses[: {"add": 2, "sub": 1}.get(name, 0)] if detail == "exact" else []

    @cached_property
    def _cycles(self) -> list[set[Key]]:
        """The groups in which values go round (by Kosaraju's algorithm), each after those that feed it."""
        takes: dict[Key, list[Key]] = {}
        gives: dict[Key, list[Key]] = defaultdict(list)
        for key in self._keys:
            takes[key] = [
                use.value.register for use in self._carried(key) if use.value.register in self._made
            ]
            if key in self._made and (source := self._source(self._made[key][1])) is not None:
                takes[key].append(source)
            for each in takes[key]:
                gives[each].append(key)
        seen, taken = set[Key](), set[Key]()
        order = [each for key in self._keys for each in postorder(key, gives.__getitem__, seen)]
        groups = (postorder(key, takes.__getitem__, taken) for key in reversed(order))
        return [set(group) for group in groups if len(group) > 1]

    def _cap(self, cycle: set[Key]) -> list[Key]:
        """No value in it goes beyond what enters it and all that a row can add. Returns those that gain."""
        entering, down, up, room = NOTHING, 0, 0, []
        for key in cycle:
            block, operation = self._made.get(key, (0, None))
            if operation and operation.name in ("add", "sub"):
                a, b = self._uses[key]
                step = self._of_use(b if a.value.register in cycle else a)
                (least, most), times = intervals.result(operation.name, (0, 0), step), self.times(block)
                down, up = down + times * min(least, 0), up + times * max(most, 0)
                continue
            outside = (self._of_use(use) for use in self._carried(key) if use.value.register not in cycle)
            entering = reduce(union, outside, union(entering, self._initial(key)))
            if operation and isinstance(access := operation.detail, Access) and access.dtype.itemsize < 8:
                room.append(intervals.of_type(access.dtype))
        kept = self.graph.live[self.graph.rows or 0]  # From one row to the next.
        if any(isinstance(key, int) and key < 0 and kept >> ~key & 1 for key in cycle):
            down, up = down and 2 * LEAST, up and 2 * GREATEST
        cap = entering[0] + down, entering[1] + up
        if not all(intervals.is_within(cap, each) for each in room):  # A narrow element may wrap.
            return []
        gained = [key for key in cycle if not intervals.is_within(self._found[key], cap)]
        self._found.update({key: intersection(self._found[key], cap) for key in gained})
        return gained

    @cached_property
    def _counters(self) -> dict[int, list[int]]:
        """By loop: the variables that go up by one for each repetition, and are not otherwise set."""
        graph, found = self.graph, dict[int, list[int]]()
        for header, body in graph.loops.items():
            latches = sorted(each for each in graph.before[header] if each in body)
            found[header] = []
            for read in (each for each in graph.blocks[header] if each.name == "get" and each.target):
                sets = [use for use in self._uses.get(~variable_of(read), ()) if use.block in body]
                made = [graph.made[use.value.register][1] for use in sets if use.value.register]
                steps = [(each.name, each.detail, [x[1:3] for x in each.operands]) for each in made]
                step = "add", "exact", [read.target and read.target[1:3], (None, 1)]
                if sorted(use.block for use in sets) == latches and steps == [step] * len(sets):
                    found[header].append(variable_of(read))
        return found

    def repetitions(self, loop: int) -> int:
        """The most times that its header is reached each time that it is entered."""
        spans = (self._found[~variable] for variable in self._counters[loop])
        return min((max(high - low + 1, 0) for low, high in spans), default=2**64)

    def times(self, block: int) -> int:
        """The most that it runs for one row."""
        return math.prod(map(self.repetitions, self.graph.around[block]))


def with_proofs(program: Program, known: Known) -> Program:
    """What can only have one value becomes a constant, and so does the condition of a needless check."""
    ranges, blocks = Ranges(program, known), dict(program.blocks)
    replacements: Replacements = {}

    def proven(value: Scalar, block: int) -> Scalar:
        low, high = ranges.at(value, block)
        if low != high or value.constant is not None:
            return value
        return value._replace(register=None, constant=low % 2**64 if value.kind is WORD else low)

    for number, block in program.blocks.items():
        blocks[number] = [
            each._replace(operands=tuple([proven(x, number) for x in each.operands])) for each in block
        ]
        for name, target, operands, _ in blocks[number]:
            if name == "select" and target and operands[0].constant is not None:
                replacements[target.register] = operands[1 if operands[0].constant else 2]
            elif (
                target
                and target.kind in (INT, WORD)
                and name in _NEUTRAL
                and operands[1].constant == _NEUTRAL[name]
            ):
                replacements[target.register] = operands[0]
    return replace(program, blocks=simplified(blocks, replacements))
