"""Calls: inlined, or handed to what `builtins.py` and `intrinsics.py` define."""

import ast
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from compiler.frontend.scopes import Scopes
from compiler.frontend.sources import signature_of
from compiler.frontend.values import (
    NONE,
    Array,
    Closure,
    Group,
    Method,
    Site,
    Static,
    Value,
    describe,
)
from compiler.ir import (
    Builder,
    Unsupported,
)

IGNORED = "__ignored_when_compiled__"  # Marks a function that only does something in plain Python.


class Call(NamedTuple):
    at: Scopes
    code: Builder
    site: Site

    def run(self, function: Callable[..., object], *given: Value) -> Value:
        return self.at.inline(function, (*self.site, function.__name__), list(given), {})


Handler = Callable[..., Value]
FUNCTIONS: dict[object, Handler] = {}
_METHODS: dict[str, Handler] = {}
MEMORY: dict[str, Handler] = {}


def defines(*things: object) -> Callable[[Handler], Handler]:
    """Text stands for a method of arrays."""

    def register(handler: Handler) -> Handler:
        for thing in things:
            if isinstance(thing, str):
                _METHODS[thing] = handler
            else:
                FUNCTIONS[thing] = handler
        return handler

    return register


def call(at: Scopes, node: ast.Call) -> Value:
    callee = at.value(node.func)
    folds = isinstance(callee, Static) and any(callee.thing is each for each in (sum, min, max))
    if folds and len(node.args) == 1 and isinstance(node.args[0], ast.ListComp):
        given: list[Value] = [Closure(node.args[0], at.frames[-1])]  # The list itself is not needed.
    else:
        given = at.values(node.args)
    named = {keyword.arg or "**": at.value(keyword.value) for keyword in node.keywords}
    at.note(node)
    return invoke(Call(at, at.code, at.site(node)), callee, given, named)


def invoke(here: Call, callee: Value, given: list[Value], named: dict[str, Value]) -> Value:
    if isinstance(callee, Closure):
        return here.at.inline(callee, here.site, given, named)
    if isinstance(callee, Method):
        name, given = callee.name, [callee.array, *given]
        handler = _METHODS.get(name) if name == "copy" or callee.array.is_list == (name == "index") else None
        if not handler:
            raise Unsupported(
                f"`.{name}` is not in the language; write it as a loop over an array of a fixed size"
            )
    elif isinstance(callee, Static) and callable(thing := callee.thing):
        name = getattr(thing, "__name__", "")
        if hasattr(thing, IGNORED):
            return NONE
        if isinstance(thing, type) and (fields := getattr(thing, "_fields", None)):
            return Group((*given, *(named[field] for field in fields[len(given) :])), fields)
        if isinstance(thing, type) and hasattr(thing, "FIELDS") and isinstance(given[0], Array):
            return replace(given[0], fields=thing.FIELDS)
        # These are Numba's intrinsics, known by name so that Numba need not be imported.
        ours = str(getattr(thing, "__module__", "")).endswith("numba.memory")
        handler = MEMORY[name] if ours else FUNCTIONS.get(thing)
        if not handler:
            return here.at.inline(thing, here.site, given, named)
    else:
        raise Unsupported(f"{describe(callee)} cannot be called")
    try:
        signature_of(handler).bind(here, *given, **named)
    except TypeError:
        raise Unsupported(
            f"`{name}` does not take these arguments in the language; write it as a loop"
        ) from None
    return handler(here, *given, **named)
