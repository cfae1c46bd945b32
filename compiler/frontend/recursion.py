"""A function that calls itself is translated once. Its arguments and its result pass through memory."""

import sys
from collections.abc import Callable

from compiler.frontend.control_flow import Flow
from compiler.frontend.memory import Memory
from compiler.frontend.numbers import compare, exact
from compiler.frontend.values import MUTATED, POISON, Names, Site, Value
from compiler.ir import ADDRESS, INT, ONE, ZERO, Scalar, constant
from compiler.passes.recursion import AFTER, BEFORE, CALLER, load, store

_RESULT = "the result"


class _Passed:
    """Holds the arguments of the latest call, and then its result."""


class Recursion:
    def __init__(self, flow: Flow, memory: Memory, site: Site, identity: object, constructions: int) -> None:
        """`constructions` counts the objects whose `__init__` is being translated around it."""
        self._flow, self._memory, self._code = flow, memory, flow.code
        self.identity, self.constructions = identity, constructions
        self._passed = memory.new_object(flow.types.made_at((site, flow.chosen), _Passed))
        self._passed.type.mark(MUTATED)
        self._top, self._depth = flow.code.variable(ADDRESS), flow.code.variable(INT)

    def _mark(self, name: str) -> None:
        self._code.do("jump", detail=(block := self._code.block()))
        self._code.current = block
        self._code.do(name, detail=self._top)

    def _new_frame(self) -> Scalar:
        frame = self._memory.allocate(self._code.emit("frame", INT, detail=self._top))
        store(self._code, frame, AFTER, ZERO)
        return frame

    def _pass(self, values: Names) -> None:
        for name, value in values.items():
            if value != POISON:
                self._memory.put(self._passed, name, value)

    def first_call(self, arguments: Names, body: Callable[[Names], Value]) -> Value:
        code = self._code
        store(code, frame := self._new_frame(), CALLER, ZERO)
        code.set(self._top, frame)
        code.set(self._depth, ZERO)
        self._pass(arguments)
        self._mark("enter")
        self._flow.recursions += 1
        try:
            with self._flow.nested(1, 1):
                self._flow.step()
                self._pass(
                    {_RESULT: body({name: self._memory.get(self._passed, name) for name in arguments})}
                )
        finally:
            self._flow.recursions -= 1
        self._mark("return")
        return self._memory.get(self._passed, _RESULT)

    def call(self, arguments: Names) -> Value:
        """Frames are linked both ways, so that a later call takes an earlier one's."""
        code = self._code

        def link() -> None:
            store(code, frame := self._new_frame(), BEFORE, caller)
            store(code, caller, AFTER, frame)

        code.set(self._depth, depth := exact(code, "add", code.get(self._depth), ONE))
        code.require(compare(code, "lt", depth, constant(sys.getrecursionlimit())))
        caller = code.get(self._top)
        self._flow.either(compare(code, "eq", load(code, caller, AFTER), ZERO), link)
        code.set(self._top, load(code, caller, AFTER, ADDRESS))
        self._pass(arguments)
        self._mark("recurse")
        code.set(self._top, load(code, code.get(self._top), BEFORE, ADDRESS))
        code.set(self._depth, exact(code, "sub", code.get(self._depth), ONE))
        return self._memory.get(self._passed, _RESULT)
