"""Turns recursion into jumps and a stack of frames, since a GPU's thread has almost no stack of its own.

The front end marks a recursive body with `enter` and `return`, and each call within it with `recurse`. What
the body has made and still needs is saved in the top frame for the time of that call.
"""

from collections.abc import Iterable

import numpy as np

from compiler.ir import (
    ADDRESS,
    BOOL,
    FLOATS,
    INT,
    ZERO,
    Access,
    Blocks,
    Builder,
    Kind,
    Operation,
    Scalar,
    constant,
)
from compiler.passes.block_order import reverse_postorder, successors

Name = tuple[bool, int]  # Whether it is a variable and not a register, and its number.

# A frame's first words: the distances to the one before and after it, and the block where its caller goes on.
BEFORE, AFTER, CALLER, _SAVED = range(4)


def _word(code: Builder, frame: Scalar, at: int, kind: Kind) -> tuple[Scalar, Access]:
    access = Access(np.dtype(float if kind in FLOATS else np.int64), frozenset())
    return code.emit("offset", ADDRESS, frame, constant(8 * at)), access


def load(code: Builder, frame: Scalar, at: int, kind: Kind = INT) -> Scalar:
    address, access = _word(code, frame, at, kind)
    if kind is ADDRESS:
        return code.emit("offset", ADDRESS, frame, code.emit("load", INT, address, detail=access))
    return code.emit("load", kind, address, detail=access)


def store(code: Builder, frame: Scalar, at: int, value: Scalar) -> None:
    address, access = _word(code, frame, at, value.kind)
    word = code.emit("distance", INT, value, frame) if value.kind is ADDRESS else value
    code.do("store", address, word, detail=access)


def _variable(operation: Operation, name: str) -> set[Name]:
    return (
        {(True, operation.detail)} if operation.name == name and isinstance(operation.detail, int) else set()
    )


def _read(operation: Operation) -> set[Name]:
    return {(False, each.register) for each in operation.operands if each.register} | _variable(
        operation, "get"
    )


def _written(operation: Operation) -> set[Name]:
    return {(False, operation.target.register or 0)} if operation.target else _variable(operation, "set")


def _live_before(operations: Iterable[Operation], live: set[Name]) -> set[Name]:
    live = set(live)
    for each in reversed(list(operations)):
        live -= _written(each)
        live |= _read(each)
    return live


class _Body:
    """Each mark is the first operation of its block. Its detail is the variable that holds the top frame."""

    def __init__(self, code: Builder, blocks: Blocks, entry: int) -> None:
        self._code, self._blocks, self._entry = code, blocks, entry
        assert isinstance(top := blocks[entry][0].detail, int)
        self._top = top
        self._own, waiting = {entry}, [entry]
        while waiting:
            if not self._is_marked(number := waiting.pop(), "return"):
                # The block that a failed check goes to was made earlier.
                waiting += (
                    fresh := {each for each in successors(blocks[number]) if each > entry} - self._own
                )
                self._own |= fresh
        self._ends = [number for number in self._own if self._is_marked(number, "return")]
        self._own -= set(self._ends)

    def _is_marked(self, number: int, name: str) -> bool:
        return any((each.name, each.detail) == (name, self._top) for each in self._blocks[number][:1])

    def _needed(self) -> dict[int, list[Name]]:
        """After each call, of what a deeper one would overwrite."""
        blocks, inside, outside = self._blocks, set[Name](), set[Name]()
        for number, operations in blocks.items():
            (inside if number in self._own else outside).update(*map(_written, operations))
        live: dict[int, set[Name]] = {number: set() for number in blocks}
        before = None
        while before != live:
            before = dict(live)
            for number in sorted(self._own, reverse=True):
                after = set[Name]().union(*(live[each] for each in successors(blocks[number])))
                live[number] = _live_before(blocks[number], after)
        calls = sorted(number for number in self._own if self._is_marked(number, "recurse"))
        return {number: sorted(live[number] & inside - outside) for number in calls}

    def _in_variables(self, registers: set[int]) -> dict[int, int]:
        """A register must be made on every path to its use, and a return is a new path."""
        code, variables = self._code, dict[int, int]()
        for each in (each for number in sorted(self._own) for each in self._blocks[number]):
            if each.target and each.target.register in registers:
                variables[each.target.register] = code.variable(each.target.kind)
        for number in sorted(self._own):
            with code.at(code.block()):
                for each in self._blocks[number]:
                    given = (
                        code.get(variables[x.register]) if x.register in variables else x
                        for x in each.operands
                    )
                    changed = each._replace(operands=tuple(given))
                    code.blocks[code.current].append(changed)
                    if each.target and each.target.register in variables:
                        code.set(variables[each.target.register], each.target)
                self._blocks[number] = code.blocks[code.current]
        return variables

    def lower(self) -> None:
        code, blocks, needed = self._code, self._blocks, self._needed()
        variables = self._in_variables(
            {at for names in needed.values() for is_variable, at in names if not is_variable}
        )
        first, callers = len(code.blocks), []
        for number, names in needed.items():
            saved = list(
                enumerate((at if is_variable else variables[at] for is_variable, at in names), _SAVED)
            )
            callers.append(back := code.block())
            with code.at(back):
                frame = code.get(self._top)
                for word, variable in saved:
                    code.set(variable, load(code, frame, word, code.variables[variable]))
                code.do("fence")
                code.blocks[back] += blocks[number][1:]
            code.current = code.block()
            store(code, frame := code.get(self._top), CALLER, constant(back))
            for word, variable in saved:
                store(code, frame, word, code.get(variable))
            code.do("jump", detail=self._entry)
            blocks[number] = code.blocks[code.current]
        for number in self._ends:
            code.current = start = code.block()
            caller = load(code, code.get(self._top), CALLER)
            for back in callers:
                code.do(
                    "branch",
                    code.emit("eq", BOOL, caller, constant(back)),
                    detail=(back, other := code.block()),
                )
                code.current = other
            code.blocks[code.current] += blocks[number][1:]
            blocks[number] = code.blocks[start]
        blocks.update({number: code.blocks[number] for number in range(first, len(code.blocks))})
        blocks[self._entry] = blocks[self._entry][1:]
        size = constant(_SAVED + max(map(len, needed.values()), default=0))
        for number, operations in blocks.items():
            blocks[number] = [
                Operation("add", each.target, (size, ZERO))
                if (each.name, each.detail) == ("frame", self._top)
                else each
                for each in operations
            ]


def without_recursion(code: Builder, blocks: Blocks) -> Blocks:
    """A body within another comes first, so that the outer one saves what that adds."""
    entries = [number for number, operations in blocks.items() if operations[0].name == "enter"]
    blocks = dict(blocks)
    for entry in reversed(entries):
        _Body(code, blocks, entry).lower()
        blocks = reverse_postorder(blocks)
    return blocks
