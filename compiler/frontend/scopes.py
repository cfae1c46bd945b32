"""Names, constants and calls of Python functions."""

import ast
import builtins
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from types import FunctionType

import numpy as np

from compiler.frontend.arguments import Parameters, is_large
from compiler.frontend.arrays import Arena
from compiler.frontend.control_flow import RESULT, Flow, Label
from compiler.frontend.sources import Definition, assigned_in, is_users, signature_of, tree_of
from compiler.frontend.values import (
    NONE,
    Array,
    Closure,
    Conflict,
    Counted,
    Frame,
    Group,
    Maybe,
    Site,
    Static,
    Value,
)
from compiler.ir import (
    NUMBER,
    WORD,
    Builder,
    Location,
    Scalar,
    Unreachable,
    Unsupported,
    constant,
)

_OURS = ("gpu_eval", "algorithms", "cpu_fallback", "instances", "compiler")
_LONGEST_TUPLE = 8


class Scopes(Flow):
    """The part of the translator that knows where it is. `Translator` adds the syntax."""

    def __init__(
        self, code: Builder, parameters: Parameters, lanes: int, elements: dict[Site, Scalar]
    ) -> None:
        super().__init__(code)
        self.parameters, self.arena = parameters, Arena(self, lanes, elements)
        self.place: tuple[FunctionType, ast.expr | ast.stmt] | None = None  # The latest in a user's code.
        self.returns: list[Label] = []
        self._active: list[tuple[Definition, list[int]]] = []

    def body(self, node: Definition) -> None:
        raise NotImplementedError

    def value(self, node: ast.expr) -> Value:
        raise NotImplementedError

    def values(self, nodes: list[ast.expr]) -> list[Value]:
        raise NotImplementedError

    def truth(self, value: Value) -> Scalar:
        raise NotImplementedError

    def counted(self, value: Value) -> Counted:
        raise NotImplementedError

    def power(self, site: Site, base: Scalar, exponent: Scalar) -> Scalar:
        raise NotImplementedError

    def assign(self, target: ast.expr, value: Value) -> None:
        raise NotImplementedError

    def each(
        self,
        site: Site,
        items: Value,
        assigned: list[str],
        visit: Callable[[Value], None],
        exits: tuple[Label, ...] = (),
    ) -> None:
        raise NotImplementedError

    def note(self, node: ast.expr | ast.stmt) -> None:
        if not self.code.trusted:
            self.place = self.frames[-1].function, node

    def site(self, node: ast.AST, *more: object) -> Site:
        return (*self.frames[-1].path, id(node), *more)

    def where(self) -> Location | None:
        if not self.place:
            return None
        function, node = self.place
        return Location(function.__code__.co_filename, node.lineno, ast.unparse(node).partition("\n")[0][:70])

    @contextmanager
    def inside(self, frame: Frame) -> Iterator[None]:
        trusted, self.code.trusted = self.code.trusted, not is_users(frame.function)
        self.frames.append(frame)
        try:
            yield
        finally:
            self.frames.pop()
            self.code.trusted = trusted

    @contextmanager
    def checked(self) -> Iterator[None]:
        trusted, self.code.trusted = self.code.trusted, False
        try:
            yield
        finally:
            self.code.trusted = trusted

    def look_up(self, name: str) -> Value:
        frame: Frame | None = self.frames[-1]
        while frame and name not in frame.own:
            frame = frame.parent
        if frame is None:
            return self.lift(_outer(self.frames[-1].function, name))
        value = frame.names.get(name) or self.code.fail()
        if isinstance(value, Conflict):
            raise Unsupported(f"`{name}` is {value.cause}; give it one type, such as -1 or math.inf for None")
        if isinstance(value, Maybe):
            if not self.code.trusted or self.frames[-1].function.__module__.endswith("prelude"):
                self.code.require(value.assigned)
            return value.value
        return value

    def lift(self, thing: object) -> Value:
        """A constant of Python's."""
        if isinstance(thing, np.uint64) and self.code.trusted:
            return Scalar(WORD, None, int(thing))
        if isinstance(thing, np.integer | np.float64 | np.bool_):
            return constant(thing.item(), True)
        if isinstance(thing, int | float):
            return constant(thing if type(thing) is bool else int(thing) if isinstance(thing, int) else thing)
        if isinstance(thing, np.ndarray):
            self.code.saw_large |= is_large(thing)
            return self.parameters.capture(thing, thing)
        if isinstance(thing, list | tuple):
            if isinstance(thing, list) or len(thing) > _LONGEST_TUPLE:
                with suppress(ValueError):
                    return self._constant_list(thing)
            if isinstance(thing, tuple):
                return Group(tuple(map(self.lift, thing)), getattr(thing, "_fields", ()))
        return Static(thing)

    def _constant_list(self, items: list[object] | tuple[object, ...]) -> Array:
        array = np.array(items)
        if array.dtype.kind not in "bif" or not array.size:
            raise ValueError
        self.code.saw_large |= is_large(array)
        made = self.parameters.capture(items, array)
        mixed = array.dtype.kind == "f" and not all(
            isinstance(each, float) for each in np.array(items, object).flat
        )
        return replace(made, is_list=True, element=Scalar(NUMBER if mixed else made.element.kind, numpy=None))

    def inline(
        self,
        callee: Closure | Callable[..., object],
        site: Site,
        given: list[Value],
        named: dict[str, Value],
        decoder: bool = False,
    ) -> Value:
        """A `decoder` that returns tuples may also return one infinity, which stands for each item."""
        if isinstance(callee, Closure):
            node, function, parent = callee.node, callee.frame.function, callee.frame
        else:
            function, parent = _plain(callee), None
            if (tree := tree_of(function)) is None:
                raise Unsupported(
                    f"the source of {function.__name__} is not at hand; define it in a file or a notebook"
                )
            node = tree
        if not isinstance(node, Definition):
            raise Unsupported("a generator cannot be called")
        # Only a function that works down an array's dimensions, as ours do, is sure to end.
        call = node, [len(each.shape) for each in given if isinstance(each, Array)]
        if call in self._active:
            raise Unsupported("a function may not call itself; use a loop")
        names = self._bind(node, function if parent is None else None, given, named)
        own = frozenset([*names, *assigned_in(*node.body if isinstance(node.body, list) else [])])
        place = self.place
        self._active.append(call)
        self.returns.append([])
        ends = self.returns[-1]
        try:
            with self.inside(Frame(function, own, site, names, parent)):
                with suppress(Unreachable):
                    self.body(node)
                    self.leave(ends, NONE)
                results = [each[RESULT] for _, each in ends]
                if decoder and (tuples := [each for each in results if isinstance(each, Group)]):
                    lone = [isinstance(each, Scalar) and each.constant == np.inf for each in results]
                    results = [
                        Group((each,) * len(tuples[0].items)) if spread else each
                        for each, spread in zip(results, lone, strict=True)
                    ]
                if decoder and NONE in results and set(results) != {NONE}:
                    # Falling off the end is a mistake, but only for a genome that does.
                    for self.code.current in (block for block, each in ends if each[RESULT] == NONE):
                        with suppress(Unreachable):
                            self.code.fail()
                arrivals = zip(ends, results, strict=True)
                result = self.arrive(
                    [
                        (block, {RESULT: each})
                        for (block, _), each in arrivals
                        if not decoder or each != NONE or set(results) == {NONE}
                    ]
                )
        finally:
            self._active.pop()
            self.returns.pop()
        self.place = place
        return result

    def _bind(
        self, node: Definition, function: FunctionType | None, given: list[Value], named: dict[str, Value]
    ) -> dict[str, Value]:
        listed = node.args
        if listed.vararg or listed.kwarg or (function is None and (listed.defaults or listed.kwonlyargs)):
            raise Unsupported("list a function's parameters one by one, without * or **")
        if function is None:
            kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
            signature = inspect.Signature(
                [inspect.Parameter(each.arg, kind) for each in listed.posonlyargs + listed.args]
            )
        else:
            signature = signature_of(function)
        try:
            bound = signature.bind(*given, **named).arguments
        except TypeError as error:
            raise Unsupported(f"{getattr(node, 'name', 'the lambda')}: {error}", True) from None
        return {
            name: bound[name] if name in bound else self.lift(each.default)
            for name, each in signature.parameters.items()
        }


def _plain(callee: Callable[..., object]) -> FunctionType:
    function = getattr(callee, "py_func", callee)  # Our routines are also compiled by Numba.
    if not isinstance(function, FunctionType) or not (
        is_users(function) or function.__module__.split(".")[0] in _OURS
    ):
        name = getattr(callee, "__name__", type(callee).__name__)
        raise Unsupported(f"`{name}` is not in the language; write it as a loop over arrays of a fixed size")
    return function


def _outer(function: FunctionType, name: str) -> object:
    if name in (free := function.__code__.co_freevars) and function.__closure__:
        return function.__closure__[free.index(name)].cell_contents
    for scope in (function.__globals__, vars(builtins)):
        if name in scope:
            return scope[name]
    raise Unsupported(f"`{name}` is not defined; define it before the problem is made", True)
