"""Finds what differs between rows, and whether rows can go through a program side by side.

They can if each loop has the same length for all. Where they take different arms of a branch, both arms are
run, each under a mask, up to the block where they meet again. An arm that can only leave the program is a
check, and all rows take it if one does.
"""

from compiler.ir import Access, Operation, Scalar
from compiler.passes.block_order import postorder
from compiler.passes.flow_graph import ARENA, FlowGraph, dominators, variable_of

_END = -1  # Of a row.


class DivergesError(Exception):
    """Why rows cannot share the lanes of vectors."""


class Divergence:
    def __init__(self, graph: FlowGraph, origin: int | None) -> None:
        if graph.rows is None:
            raise DivergesError("it can only fail")
        self.graph, self.origin, self.in_row = graph, origin, graph.loops[graph.rows]
        self.registers: set[int | None] = set()
        self.variables: set[int] = set()
        self.regions: set[str] = set()
        self.meetings: dict[int, int] = {}  # By the block whose branch differs.
        self.masked: set[int] = set()
        before = {
            number: [each for each in graph.before[number] if each in self.in_row and number != graph.rows]
            for number in self.in_row
        }
        self._meeting = dominators(
            _END, before | {_END: [each for each in graph.before[graph.rows] if each in self.in_row]}
        )
        size = None
        while size != (
            size := [len(self.registers), len(self.variables), len(self.regions), len(self.meetings)]
        ):
            for number, operation in graph.operations():
                self._visit(number, operation)
        for number, operation in graph.operations():
            self._refuse(number, operation)

    def varies(self, *values: Scalar) -> bool:
        return any(each.register in self.registers for each in values)

    def _visit(self, number: int, operation: Operation) -> None:
        name, target, operands, detail = operation
        varies = name == "row" or self.varies(*operands)
        if target:
            is_own = (
                isinstance(detail, Access) and detail.is_made and self.graph.region(detail) in self.regions
            )
            if varies or is_own or (name == "get" and detail in self.variables):
                self.registers.add(target.register)
        elif isinstance(detail, Access):
            if varies or number in self.masked:
                self.regions.add(self.graph.region(detail))
        elif varies and name == "set":
            self.variables.add(variable_of(operation))
        elif varies and number not in self.meetings and self._is_fork(number, operation):
            self._split(number)

    def _is_fork(self, number: int, operation: Operation) -> bool:
        return operation.name in ("branch", "expect") and self.in_row.issuperset(self.graph.after[number])

    def _split(self, number: int) -> None:
        graph, meeting = self.graph, self._meeting[number]
        seen = {meeting, *graph.blocks.keys() - self.in_row}
        arms = [
            block for each in graph.after[number] for block in postorder(each, graph.after.__getitem__, seen)
        ]
        if number in arms or any(each in arms for each in graph.around[number]):
            raise DivergesError("the length of a loop depends on the genome")
        self.meetings[number] = meeting
        self.masked.update(arms)
        live = graph.live[meeting] | graph.live[graph.after[number][0]] | graph.live[graph.after[number][1]]
        written = (variable_of(each) for block in arms for each in graph.blocks[block] if each.name == "set")
        self.variables.update(variable for variable in written if live >> variable & 1)

    def _refuse(self, number: int, operation: Operation) -> None:
        name, _, operands, detail = operation
        if name == "local" or (name == "copy" and (number in self.masked or self.varies(*operands))):
            raise DivergesError("a list grows at a time that depends on the genome")
        if isinstance(detail, Access) and not (detail.is_made or detail.unchanging):
            is_callers = self.graph.sources(operands[0]).isdisjoint((ARENA, self.origin))
            if not (is_callers and self.varies(operands[0])):
                raise DivergesError("it changes its data, or mixes that with its own lists")
