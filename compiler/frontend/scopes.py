"""Names, constants, and calls of Python functions, which are all inlined."""

import ast
import builtins
import inspect
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from types import FunctionType, MethodType
from typing import NamedTuple, cast

import numpy as np

from compiler.frontend import numbers
from compiler.frontend.arguments import Parameters
from compiler.frontend.control_flow import RESULT, Flow, Patterns
from compiler.frontend.memory import Memory
from compiler.frontend.recursion import Recursion
from compiler.frontend.sources import (
    Definition,
    is_checked,
    is_settled,
    is_users,
    locals_of,
    signature_of,
    tree_of,
)
from compiler.frontend.types import Types, is_static
from compiler.frontend.values import (
    MUTATED,
    NONE,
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
    Refused,
    Scalar,
    Unreachable,
    Unsupported,
    location_of,
)

_OURS = ("gpu_eval", "algorithms", "cpu_fallback", "instances", "compiler")
_LONGEST_TUPLE, _MOST_REGISTERS = 8, 600_000
_DEEPEST = 3  # A function may be entered again without recursion, as from a generator that it is given.
_RECURSIVE = "it calls itself"
_NO_RECURSION = "this kind of recursion is not in the language; use a loop with a list as its stack"
_UNDEFINED = object()
_CELLS = "the cells"


class _Cells:
    """Holds the local names that inner functions assign."""


@dataclass
class Construction:
    """An object whose `__init__` is being translated."""

    made: Object
    branches: int
    returns: int
    assigned: set[Hashable] = field(default_factory=set)  # On every path so far.


class Scopes(Flow):
    """The part of the translator that knows where it is. Its subclasses add the syntax."""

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
        self._active: list[Definition] = []
        self._recursions: list[Recursion] = []

    def body(self, node: Definition) -> None:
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
            return (cast(Object, frame.names[_CELLS]), name) if name in frame.boxed else None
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

    def inline(
        self, callee: Closure | Captured | object, site: Site, given: Sequence[Value], named: Names
    ) -> Value:
        if isinstance(callee, Captured):
            node, function, keys = cast(tuple[Definition, FunctionType, tuple[str, ...]], callee.label)
            outer = Frame(function, frozenset(keys), site, dict(zip(keys, callee.items[1:], strict=True)))
            callee = Closure(node, outer, cast(Tuple, callee.items[0]).items)
        if isinstance(callee, Closure):
            node, function, parent = callee.node, callee.frame.function, callee.frame
            names = self._bind(
                _signature(node, callee.defaults), given, named, lambda each: cast(Value, each)
            )
        else:
            function, parent = _plain(callee), None
            if (tree := tree_of(function)) is None:
                raise Unsupported(
                    f"the source of {function.__name__} is not at hand; define it in a file or a notebook"
                )
            node, names = tree, self._bind(signature_of(function), given, named, self.lift)
        if self._active.count(node) >= (_DEEPEST if is_users(function) else 4 * _DEEPEST):
            self.types.learn((_RECURSIVE, node))
            raise Unsupported(_NO_RECURSION)
        if self.code.registers > _MOST_REGISTERS:
            cause = "with all calls inlined this is too large; call its helpers from fewer places"
            raise Refused([Fault(location_of(self.code.position), cause)])
        own, boxed = locals_of(node)

        def body(arguments: Names) -> Value:
            return self._run(node, Frame(function, own, site, arguments, parent, node, boxed))

        if is_users(function) and self.types.knows((_RECURSIVE, node)):
            return self._recursively((function, id(node), id(parent)), site, names, body)
        return body(names)

    def _recursively(
        self, identity: object, site: Site, names: Names, body: Callable[[Names], Value]
    ) -> Value:
        arguments = {name: self.storable(value) for name, value in names.items()}
        if identity in (each.identity for each in self._recursions) or len(self._recursions) > _DEEPEST:
            innermost = self._recursions[-1]
            if (innermost.identity, innermost.constructions) != (identity, len(self.constructions)):
                raise Unsupported(_NO_RECURSION)
            self.effects += 1
            return innermost.call(arguments)
        self._recursions.append(Recursion(self, self.memory, site, identity, len(self.constructions)))
        try:
            return self._recursions[-1].first_call(arguments, lambda given: self.storable(body(given)))
        finally:
            self._recursions.pop()

    def _run(self, node: Definition, frame: Frame) -> Value:
        position = self.code.position
        self._active.append(node)
        ends: Label = []
        self.returns.append(ends)
        try:
            with self.inside(frame):
                self._box(frame)
                with suppress(Unreachable):
                    self.body(node)
                    self.leave(ends, NONE)
                return self.arrive([(block, {RESULT: each[RESULT]}) for block, each in ends])
        finally:
            self._active.pop()
            self.returns.pop()
            frame.returned, self.code.position = True, position

    def _box(self, frame: Frame) -> None:
        if frame.boxed:
            cells = self.memory.new_object(self.types.made_at((frame.path, self.chosen), _Cells))
            for name in sorted(frame.boxed):
                self.memory.put(cells, name, self.storable(frame.names.pop(name, UNSET)))
            frame.names[_CELLS] = cells

    def _bind(
        self,
        signature: inspect.Signature,
        given: Sequence[Value],
        named: Names,
        lift: Callable[[object], Value],
    ) -> Names:
        try:
            bound = signature.bind(*given, **named).arguments
        except TypeError as error:
            raise Unsupported(f"this call does not fit its function: {error}") from None
        names: Names = {}
        for name, each in signature.parameters.items():
            if each.kind is each.VAR_POSITIONAL:
                names[name] = Tuple(bound.get(name, ()))
            elif each.kind is each.VAR_KEYWORD:
                names[name] = Keywords(tuple(bound.get(name, {}).values()), tuple(bound.get(name, ())))
            else:
                names[name] = bound[name] if name in bound else lift(each.default)
        return names


class Keywords(Aggregate):
    """What ** has gathered, which can only be passed on. The label has their names."""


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


def _signature(node: Definition, defaults: tuple[Value, ...]) -> inspect.Signature:
    listed, kind = node.args, inspect.Parameter
    if listed.kwonlyargs:
        raise Unsupported("an inner function has no keyword-only parameters; leave out the *")
    names = listed.posonlyargs + listed.args
    usual = [kind.empty] * (len(names) - len(defaults)) + list(defaults)
    pairs = zip(names, usual, strict=True)
    return inspect.Signature(
        [kind(name.arg, kind.POSITIONAL_OR_KEYWORD, default=default) for name, default in pairs]
        + [kind(name.arg, kind.VAR_POSITIONAL) for name in [listed.vararg] if name]
        + [kind(name.arg, kind.VAR_KEYWORD) for name in [listed.kwarg] if name]
    )


def _plain(callee: object) -> FunctionType:
    function = getattr(callee, "py_func", callee)  # Our routines are also compiled by Numba.
    if isinstance(function, FunctionType) and (
        is_users(function) or function.__module__.split(".")[0] in _OURS
    ):
        return function
    name = getattr(callee, "__name__", type(callee).__name__)
    homes = getattr(callee, "__module__", None), type(getattr(callee, "__self__", None)).__module__
    if any("random" in (home or "") for home in homes):
        raise Unsupported(f"`{name}` draws random numbers; draw scenarios beforehand, and pass them as data")
    raise Unsupported(
        f"`{name}` is not in the language; write it with loops and lists, or pass its result as data"
    )


def _outer(function: FunctionType, name: str) -> object:
    if name in (free := function.__code__.co_freevars) and function.__closure__:
        with suppress(ValueError):
            return function.__closure__[free.index(name)].cell_contents
    return function.__globals__.get(name, vars(builtins).get(name, _UNDEFINED))
