"""Drops what the front end and the other passes leave behind: copies, dead code and needless jumps."""

from collections import defaultdict
from collections.abc import Hashable

from compiler.ir import ZERO, Blocks, Operation, Scalar
from compiler.passes.block_order import postorder, reverse_postorder, successors
from compiler.passes.flow_graph import FlowGraph, variable_of

Replacements = dict[int | None, Scalar]  # By register.


def _resolved(value: Scalar, replacements: Replacements) -> Scalar:
    found = value
    while found.register in replacements:
        found = replacements[found.register]
    return found if found is value else value._replace(register=found.register, constant=found.constant)


def _replaced(blocks: Blocks, replacements: Replacements) -> Blocks:
    def rewritten(operation: Operation) -> Operation:
        name, target, operands, detail = operation
        operands = tuple([_resolved(each, replacements) for each in operands])
        if name in ("branch", "expect") and operands[0].constant is not None:
            return Operation("jump", None, (), successors([operation])[not operands[0].constant])
        return Operation(name, target, operands, detail)

    return reverse_postorder(
        {
            number: [
                rewritten(each)
                for each in block
                if not (each.target and each.target.register in replacements)
            ]
            for number, block in blocks.items()
        }
    )


def _identity(value: Scalar) -> Hashable:
    return value.register or (value.constant, str(value.constant) == "-0.0")


def _copies(graph: FlowGraph) -> Replacements:
    """Reads of the variables that only ever hold one register or constant."""
    values: dict[int, list[Scalar]] = defaultdict(list)
    reads: dict[int, set[int | None]] = defaultdict(set)
    for _, each in graph.operations():
        if each.name == "set":
            values[variable_of(each)].append(each.operands[0])
        elif each.name == "get" and each.target:
            reads[variable_of(each)].add(each.target.register)
    found: Replacements = {}
    count = -1
    while count != (count := len(found)):
        for variable, own in list(reads.items()):
            given = [
                _resolved(each, found) for each in values[variable] + [ZERO] * (graph.live[0] >> variable & 1)
            ]
            others = {_identity(each): each for each in given if each.register not in own}
            if len(others) == 1:
                found |= dict.fromkeys(reads.pop(variable), *others.values())
    return found


def _without_dead_code(graph: FlowGraph) -> Blocks:
    needs: dict[int, list[int]] = defaultdict(
        list
    )  # By register, by a variable's complement, and 0 for effects.

    def key(operation: Operation) -> int:
        if operation.target:
            return operation.target.register or 0
        return ~variable_of(operation) if operation.name == "set" else 0

    for _, each in graph.operations():
        needs[key(each)] += [given.register for given in each.operands if given.register]
        if each.name == "get":
            needs[key(each)].append(~variable_of(each))
    postorder(0, needs.__getitem__, needed := set[int]())
    return {number: [each for each in block if key(each) in needed] for number, block in graph.blocks.items()}


def _joined(blocks: Blocks) -> Blocks:
    graph, joined = FlowGraph(blocks), dict(blocks)
    for number in reversed(blocks):
        if blocks[number][-1].name == "jump" and graph.before[target := graph.after[number][0]] == [number]:
            joined[number] = blocks[number][:-1] + joined.pop(target)
    return joined


def simplified(blocks: Blocks, replacements: Replacements | None = None) -> Blocks:
    """The operations that make the registers among the `replacements` go too."""
    blocks = _replaced(blocks, replacements or {})
    while copies := _copies(FlowGraph(blocks)):
        blocks = _replaced(blocks, copies)
    return _joined(_without_dead_code(FlowGraph(blocks)))
