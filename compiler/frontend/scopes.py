"""Names and constants, and what each stands for in the function that is being translated."""

import ast
import builtins
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from types import FunctionType, MethodType
from typing import NamedTuple, cast

import numpy as np

from compiler.frontend import numbers
from compiler.frontend.arguments import Parameters
from compiler.frontend.control_flow import Flow, Patterns
from compiler.frontend.memory import Memory
from compiler.frontend.sources import (
    Definition,
    is_checked,
    is_settled,
    is_users,
    locals_of,
)
from compiler.frontend.types import Types, is_static
from compiler.frontend.values import (
    MUTATED,
    POISON,
    UNSET,
    Aggregate,
    Array,
    Captured,
    Closure,
    Conflict,
    Frame,
    Label,
    Loop,
    Maybe,
    Method,
    Names,
    Object,
    Opaque,
    Partial,
    Poisoned,
    Site,
    Static,
    Text,
    Tuple,
    Value,
    describe,
    element_of,
    is_supported,
    options_of,
)
from compiler.ir import (
    BOOL,
    WORD,
    Builder,
    Fault,
    Limits,
    Scalar,
    Unsupported,
    location_of,
)

_LONGEST_TUPLE = 8
_UNDEFINED = object()
CELLS = "the cells"  # The name of the object that holds the local names which inner functions assign.


@dataclass
class Construction:
    """An object whose `__init__` is being translated."""

    made: Object
    branches: int
    returns: int
    assigned: set[Hashable] = field(default_factory=set)  # On every path so far.


class Scopes(Flow):
    """The part of the translator that knows where it is. Its subclasses add calls and the syntax."""

    def __init__(
        self,
        code: Builder,
        parameters: Parameters,
        lanes: int,
        types: Types,
        limits: Limits,
        carried: dict[Hashable, Patterns],
    ) -> None:
        super().__init__(code, types, limits, carried)
        self.parameters = parameters
        self.memory = Memory(self, parameters, lanes)
        self.returns: list[Label] = []
        self.constructions: list[Construction] = []
        self.provided: dict[object, Value] = {}
        self.main_loop: Callable[[ast.For, Loop], Loop] | None = None  # It may make a loop resumable.
        self.effects = 0  # Changes to objects that a user's code has asked for.
        self.unordered = 0  # Loops over sets, in an order that is not Python's.

    def inline(self, callee: object, site: Site, given: Sequence[Value], named: Names) -> Value:
        raise NotImplementedError

    def value(self, node: ast.expr) -> Value:
        raise NotImplementedError

    def assign(self, target: ast.expr, value: Value) -> None:
        raise NotImplementedError

    def truth(self, site: Site, value: Value) -> Scalar:
        raise NotImplementedError

    def test(self, node: ast.expr) -> Scalar:
        raise NotImplementedError

    def each(self, items: Value, loop: Loop) -> None:
        raise NotImplementedError

    def invoke(self, site: Site, callee: Value, given: Sequence[Value], named: Names | None = None) -> Value:
        raise NotImplementedError

    def site(self, node: ast.AST, *more: object) -> Site:
        return (*self.frames[-1].path, id(node), *more)

    def here(self, node: ast.expr | ast.stmt) -> "Call":
        self.note(node)
        return Call(self, self.code, self.site(node))

    def note(self, node: ast.expr | ast.stmt) -> None:
        if is_users(function := self.frames[-1].function):
            self.code.position = function.__code__.co_filename, node

    def fault(self, error: Unsupported, node: ast.expr | ast.stmt) -> Value:
        """Note it at the user's line, and go on to look for others."""
        if not is_users(self.frames[-1].function):
            raise error
        if not isinstance(error, Poisoned):
            self.note(node)
            self.faults.append(Fault(location_of(self.code.position), str(error)))
        return POISON

    def unknown(self) -> Scalar:
        """A condition for code that will not be used."""
        return self.code.get(self.code.variable(BOOL))

    def number(self, value: Value) -> Scalar:
        if isinstance(value, Scalar):
            return value
        if not any(isinstance(each, Scalar) for each in options_of(value)):
            if isinstance(value, Array) and not self.code.trusted:
                raise Unsupported("a number is needed here, not an array; take one of its elements")
            self.mistake(value)
        return cast(Scalar, self.narrowed(value, lambda each: isinstance(each, Scalar)))

    def integer(self, value: Value) -> Scalar:
        return numbers.plain(numbers.whole(self.code, self.number(value)))

    def mistake(self, *values: Value) -> Value:
        """An operation on these raises in Python, unless the language does not know what they are."""
        for each in (option for value in values for option in options_of(value)):
            if isinstance(each, Opaque) or each == POISON:
                raise Unsupported(f"{describe(each)} is not in the language; pass numbers, lists or arrays")
        self.code.fail()

    @contextmanager
    def inside(self, frame: Frame) -> Iterator[None]:
        trusted, self.code.trusted = self.code.trusted, not is_checked(frame.function)
        self.frames.append(frame)
        try:
            yield
        finally:
            self.frames.pop()
            self.code.trusted = trusted

    def _owner(self, name: str, frame: Frame | None) -> Frame | None:
        while frame and name not in frame.own:
            frame = frame.parent
        if frame and frame.returned:
            raise Unsupported(
                f"`{name}` is read after its function has returned; return a list, not a generator"
            )
        return frame

    def _cell(self, name: str, frame: Frame | None) -> tuple[Object, Hashable] | None:
        """Where a name is in memory, if more than one function assigns it."""
        function = self.frames[-1].function
        if frame:
            return (cast(Object, frame.names[CELLS]), name) if name in frame.boxed else None
        if name not in function.__code__.co_freevars and self.types.knows((id(function.__globals__), name)):
            return cast(Object, self.lift(function.__globals__)), (name,)
        return None

    def look_up(self, name: str) -> Value:
        frame = self._owner(name, self.frames[-1])
        if cell := self._cell(name, frame):
            return self.narrowed(self.memory.get(*cell), lambda each: each != UNSET)
        if frame is None:
            found = _outer(self.frames[-1].function, name)
            return self.code.fail() if found is _UNDEFINED else self.lift(found)
        value = frame.names.get(name) or self.memory.nothing()
        if isinstance(value, Conflict):
            raise Unsupported(f"`{name}` is {value.cause}; make a list of an iterator first")
        if isinstance(value, Maybe):
            if self.code.guarded or not self.code.trusted:
                self.code.require(value.assigned)
            return value.value
        return value

    def bind(self, name: str, value: Value) -> None:
        function, frame = self.frames[-1].function, self._owner(name, self.frames[-1])
        if frame is None:
            if name in function.__code__.co_freevars:
                raise Unsupported(f"`{name}` belongs to a function outside the decoder; keep it in an object")
            self.types.learn((id(function.__globals__), name))
        if cell := self._cell(name, frame):
            self.effects += 1
            cell[0].type.mark(MUTATED)
            self.memory.put(*cell, self.storable(value))
        else:
            self.names[name] = value

    def text(self, string: str) -> Text:
        return cast(Text, self.memory.get(self.memory.roots, self.types.root_of(string)))

    def lift(self, thing: object) -> Value:
        """A constant of Python's."""
        if isinstance(thing, np.uint64) and not self.code.guarded:
            return Scalar(WORD, None, int(thing))
        if isinstance(thing, np.integer | np.float64 | np.bool_) and is_supported(thing.dtype):
            narrow = element_of(thing.dtype, self.code.guarded).narrow
            return numbers.literal(self.code, thing.item(), True)._replace(narrow=narrow)
        if isinstance(thing, int | float):
            number = thing if isinstance(thing, bool) else int(thing) if isinstance(thing, int) else thing
            return numbers.literal(self.code, number)
        if isinstance(thing, tuple) and (hasattr(thing, "_fields") or len(thing) <= _LONGEST_TUPLE):
            return Tuple(tuple(map(self.lift, thing)), None if type(thing) is tuple else type(thing))
        if isinstance(thing, MethodType) and isinstance(thing.__func__, FunctionType):
            return Method((self.lift(thing.__self__),), thing.__func__)
        if isinstance(thing, partial):
            return self.partial(
                self.lift(thing.func),
                list(map(self.lift, thing.args)),
                {name: self.lift(each) for name, each in thing.keywords.items()},
            )
        if type(thing).__name__ == "_lru_cache_wrapper":
            return self.lift(getattr(thing, "__wrapped__", None))
        if isinstance(thing, str) or is_static(thing) or (callable(thing) and not is_users(type(thing))):
            return Static(thing)
        if not self.code.guarded:
            return self.parameters.capture(thing) if isinstance(thing, np.ndarray) else Static(thing)
        return self.memory.get(self.memory.roots, self.types.root_of(thing))

    @staticmethod
    def partial(callee: Value, given: Sequence[Value], named: Names) -> Value:
        return Partial((callee, Tuple(tuple(given)), *named.values()), tuple(named))

    def storable(self, value: Value) -> Value:
        """An inner function can outlive its frame if the names that it reads there never change."""
        if isinstance(value, Aggregate):
            return replace(value, items=tuple(map(self.storable, value.items)))
        if not isinstance(value, Closure):
            return value
        held: Names = {}
        for name in sorted({each.id for each in ast.walk(value.node) if isinstance(each, ast.Name)}):
            if name not in locals_of(value.node)[0] and (frame := self._owner(name, value.frame)):
                settled = isinstance(frame.node, Definition) and is_settled(name, frame.node)
                if (
                    not settled
                    or name in frame.boxed
                    or name not in frame.names
                    or frame.names[name] == value
                ):
                    raise Unsupported(
                        f"this function is kept, and `{name}` may change; pass it as an argument"
                    )
                held[name] = self.storable(frame.names[name])
        label = value.node, value.frame.function, tuple(held)
        return Captured((Tuple(value.defaults), *held.values()), label)


class Call(NamedTuple):
    """The place for which code is made."""

    at: Scopes
    code: Builder
    site: Site

    def part(self, *name: object) -> "Call":
        return self._replace(site=(*self.site, *name))

    def run(self, function: Callable[..., object], /, *given: Value, **named: Value) -> Value:
        """Inline a function of the prelude."""
        return self.at.inline(function, (*self.site, function.__name__), given, named)


def _outer(function: FunctionType, name: str) -> object:
    if name in (free := function.__code__.co_freevars) and function.__closure__:
        with suppress(ValueError):
            return function.__closure__[free.index(name)].cell_contents
    return function.__globals__.get(name, vars(builtins).get(name, _UNDEFINED))
