"""Calls of Python functions. All are inlined, and one that calls itself gets a stack."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from types import FunctionType
from typing import cast

from compiler.frontend.control_flow import RESULT
from compiler.frontend.recursion import Recursion
from compiler.frontend.scopes import CELLS, Scopes
from compiler.frontend.sources import (
    Definition,
    is_users,
    locals_of,
    signature_of,
    tree_of,
)
from compiler.frontend.values import (
    NONE,
    UNSET,
    Aggregate,
    Captured,
    Closure,
    Frame,
    Label,
    Names,
    Site,
    Tuple,
    Value,
)
from compiler.ir import (
    Fault,
    Refused,
    Unreachable,
    Unsupported,
    location_of,
)

_OURS = ("gpu_eval", "algorithms", "cpu_fallback", "instances", "compiler")
_MOST_REGISTERS = 600_000
_DEEPEST = 3  # A function may be entered again without recursion, as from a generator that it is given.
_RECURSIVE = "it calls itself"
_NO_RECURSION = "this kind of recursion is not in the language; use a loop with a list as its stack"


class _Cells:
    """Holds the local names that inner functions assign."""


class Keywords(Aggregate):
    """What ** has gathered, which can only be passed on. The label has their names."""


class Inlining(Scopes):
    @cached_property
    def _active(self) -> list[Definition]:
        return []

    @cached_property
    def _recursions(self) -> list[Recursion]:
        return []

    def body(self, node: Definition) -> None:
        raise NotImplementedError

    def inline(self, callee: object, site: Site, given: Sequence[Value], named: Names) -> Value:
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
            frame.names[CELLS] = cells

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
