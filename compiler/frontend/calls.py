"""Calls and attributes: inlined, or handed to what the registry defines."""

import ast
import inspect
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from types import FunctionType
from typing import cast

import numpy as np

from compiler.frontend import arrays, dicts, iterators, numbers, objects
from compiler.frontend.inlining import Keywords
from compiler.frontend.registry import FUNCTIONS, MEMORY, METHODS, Handler
from compiler.frontend.scopes import Call, Scopes
from compiler.frontend.sources import IGNORED, RECORDS, SAME_AS, is_users
from compiler.frontend.values import (
    NONE,
    POISON,
    UNSET,
    Array,
    Captured,
    Closure,
    List,
    Method,
    Names,
    Object,
    Opaque,
    Partial,
    Range,
    Starred,
    Static,
    Tuple,
    Union,
    Value,
    describe,
    is_text,
)
from compiler.ir import Scalar, Unsupported, constant

_TAKE_STARRED = ("zip", "min", "max", "chain")
_TAKE_UNIONS = (*_TAKE_STARRED, "enumerate", "dispatch")
_LOG_LEVELS = ("debug", "info", "warning", "error", "critical")
_SHOWING = [Static(each) for each in (print, *(getattr(logging, level) for level in _LOG_LEVELS))]


def _builtin_class(value: Value) -> type | None:
    """That under which its methods are registered."""
    if dicts.is_table(value):
        return dict if dicts.is_dict(value) else set
    if isinstance(value, List):
        return value.type.cls
    found = {Array: np.ndarray, Tuple: tuple, Range: range}.get(type(value))
    return str if is_text(value) else found


def _array_attribute(here: Call, array: Array, name: str) -> Value | None:
    if name in array.fields:
        return arrays.element(here.code, array, constant(array.fields.index(name)))
    match name:
        case "shape":
            return Tuple(array.shape)
        case "size":
            return numbers.product(here.code, array.shape)
        case "ndim":
            return constant(len(array.shape))
        case "T":
            return arrays.with_axes(array, range(len(array.shape))[::-1])
        case "dtype":
            return Static(array.dtype if here.code.trusted and not here.code.guarded else array.python_dtype)
    return None


def attribute(here: Call, owner: Value, name: str) -> Value:
    at, code, _ = here
    if isinstance(owner, Union) or owner == POISON:
        return at.cases(owner, lambda each: attribute(here, each, name))
    if isinstance(owner, Tuple) and name in owner.fields:
        return owner.items[owner.fields.index(name)]
    if isinstance(owner, Array) and (found := _array_attribute(here, owner, name)):
        return found
    if dicts.is_table(owner) and code.trusted and name.startswith(("_", "default")):
        return at.memory.get(dicts.hashed(owner), name)
    if isinstance(owner, Tuple) and owner.fields and name == "_replace":
        return Method((owner,), name)
    cls = _builtin_class(owner)
    if cls and objects.member(objects.class_of(owner) or cls, name) is UNSET.thing:
        real = owner.type.cls if isinstance(owner, Object) else objects.class_of(owner) or cls
        if not hasattr(real, name):
            code.fail()
        if (cls, name) not in METHODS:
            raise Unsupported(f"`.{name}` of {describe(owner)} is not in the language; write it as a loop")
        return Method((owner,), name)
    if isinstance(owner, Scalar):
        if name == "item" and owner.numpy:
            return Method((owner,), name)
        if not any(hasattr(each, name) for each in (int, float, np.int64, np.float64)):
            code.fail()  # A list may hold numbers beside the things that have it.
        raise Unsupported(f"`.{name}` of a number is not in the language; use int(), float() or `math`")
    if isinstance(owner, Opaque) and issubclass(owner.cls, logging.Logger) and name in _LOG_LEVELS:
        return Static(print)
    if not (objects.class_of(owner) or isinstance(owner, Static | objects.Super)):
        at.mistake(owner)
    return at.narrowed(objects.attribute(here, owner, name), lambda each: each != UNSET)


def set_attribute(here: Call, owner: Value, name: str, value: Value) -> None:
    at, code, _ = here
    at.effects += not code.trusted and not at.constructions
    if value == POISON:
        return
    if isinstance(owner, Union) or owner == POISON:
        at.cases(owner, lambda each: set_attribute(here, each, name, value))
    elif isinstance(owner, Array) and name in owner.fields:
        arrays.write(code, arrays.part(code, owner, constant(owner.fields.index(name))), at.number(value))
    elif objects.is_instance(owner) or (dicts.is_table(owner) and code.trusted):
        objects.set_attribute(here, owner, name, value)
    elif isinstance(owner, Static | Array | Closure) and owner != NONE:
        raise Unsupported(f"an attribute of {describe(owner)} cannot be set; keep the value in an instance")
    else:
        at.mistake(owner)


def _is_ignored(at: Scopes, callee: Value) -> bool:
    if not isinstance(callee, Static):
        return False
    return callee in _SHOWING or (hasattr(callee.thing, IGNORED) and at.provided.get(RECORDS, NONE) == NONE)


def _ignore(at: Scopes, node: ast.Call) -> Value:
    """Its arguments may raise, or change something. One that only could not be shown is no fault."""
    for argument in [*node.args, *(keyword.value for keyword in node.keywords)]:
        faults, effects = len(at.faults), at.effects
        at.value(argument.value if isinstance(argument, ast.Starred) else argument)
        lines = range(node.lineno, (node.end_lineno or node.lineno) + 1)
        own = all(each.location and each.location.line in lines for each in at.faults[faults:])
        changes = any(isinstance(each, ast.NamedExpr) or _may_change(each) for each in ast.walk(argument))
        if own and at.effects == effects and not changes:
            del at.faults[faults:]
    return NONE


def _may_change(node: ast.AST) -> bool:
    if not isinstance(node, ast.Call):
        return False
    return getattr(node.func, "attr", getattr(node.func, "id", "")).startswith(
        ("pop", "next", "shuffle", "setdefault")
    )


def _may_act(nodes: Sequence[ast.expr]) -> bool:
    """An attribute may be a property."""
    kinds = ast.Call | ast.NamedExpr | ast.Attribute
    return any(isinstance(part, kinds) for node in nodes for part in ast.walk(node))


def arguments(at: Scopes, nodes: Sequence[ast.expr], later: Sequence[ast.expr] = ()) -> list[Value]:
    """What follows a * is read where it is used, unless a later argument might change it before then."""
    found: list[Value] = []
    for place, node in enumerate(nodes):
        if not isinstance(node, ast.Starred):
            found.append(at.value(node))
        elif isinstance(value := at.value(node.value), Tuple):
            found += value.items
        elif value == POISON:
            found.append(value)
        else:
            rest = [*nodes[place + 1 :], *later]
            is_lazy = not isinstance(value, List | Array)  # So reading it may itself change something.
            if _may_act(rest) or (rest and is_lazy):
                value = iterators.listed(at.here(node), value, tuple)
            found.append(Starred((value,)))
    return found


def call(at: Scopes, node: ast.Call) -> Value:
    name = node.func.attr if isinstance(node.func, ast.Attribute) else None
    owner = at.value(node.func.value if isinstance(node.func, ast.Attribute) else node.func)
    deferred = name is not None and isinstance(owner, Union)  # Each option has a method of its own.
    callee = attribute(at.here(node), owner, name) if name and not deferred else owner
    if _is_ignored(at, callee):
        return _ignore(at, node)
    if callee == Static(super) and not node.args:
        return _super(at)
    folds = callee in (Static(sum), Static(min), Static(max))
    keywords = [each.value for each in node.keywords]
    if folds and not _may_act(keywords) and len(node.args) == 1 and isinstance(node.args[0], ast.ListComp):
        given = [iterators.comprehension(at, node.args[0])]  # The list itself is not needed.
    else:
        given = arguments(at, node.args, keywords * (len(node.args) > 1))  # Python reads a lone * last.
    named: Names = {}
    for keyword in node.keywords:
        if keyword.arg is not None:
            named[keyword.arg] = at.value(keyword.value)
        elif isinstance(value := at.value(keyword.value), Keywords):
            named.update(zip(cast(tuple[str, ...], value.label), value.items, strict=True))
        else:
            raise Unsupported(f"{describe(value)} cannot be spread with **; name the arguments")
    here = at.here(node)
    if deferred and name:
        return at.cases(owner, lambda each: invoke(here, attribute(here, each, name), given, named))
    return invoke(here, callee, given, named)


def _super(at: Scopes) -> Value:
    function = at.frames[-1].function
    cls = at.look_up("__class__")
    assert isinstance(cls, Static)
    return objects.Super((at.look_up(function.__code__.co_varnames[0]),), cls.thing)


def _spread(here: Call, callee: object, given: Sequence[Value], named: Names) -> Sequence[Value]:
    """A list after * must fill the parameters that are left."""
    starred = [place for place, each in enumerate(given) if isinstance(each, Starred)]
    if not starred:
        return given
    with suppress(TypeError, ValueError):
        parameters = [
            each
            for each in inspect.signature(cast(Callable[..., object], callee)).parameters.values()
            if each.name not in named
        ]
        if len(starred) == 1 and all(
            p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty for p in parameters
        ):
            items = cast(Starred, given[place := starred[0]]).items[0]
            count = max(len(parameters) - len(given) + 1, 0)
            return [*given[:place], *iterators.unpacked(here, items, count), *given[place + 1 :]]
    raise Unsupported("the number of these arguments is not known; unpack them into names first")


@cache
def _takes(handler: Handler, count: int, *keywords: str) -> bool:
    try:
        inspect.signature(handler).bind(None, *range(count), **dict.fromkeys(keywords))
    except TypeError:
        return False
    return True


def _handle(here: Call, name: str, handler: Handler, given: Sequence[Value], named: Names) -> Value:
    if POISON in (*given, *named.values()):
        return POISON
    if any(isinstance(each, Starred) for each in given[name in _TAKE_STARRED :]):
        raise Unsupported("the number of these arguments is not known; unpack them into names first")
    if not _takes(handler, len(given), *named):
        raise Unsupported(f"`{name}` does not take these arguments in the language; write it as a loop")
    if given and isinstance(given[0], Union) and name not in _TAKE_UNIONS:
        return here.at.cases(given[0], lambda first: handler(here, first, *given[1:], **named))
    return handler(here, *given, **named) or NONE


def invoke(here: Call, callee: Value, given: Sequence[Value], named: Names) -> Value:
    at, code, site = here
    match callee:
        case Union():
            return at.cases(callee, lambda each: invoke(here, each, given, named))
        case Closure() | Captured():
            return at.inline(callee, site, _spread(here, None, given, named), named)
        case Partial((function, Tuple(first), *values), keys):
            usual = dict(zip(cast(tuple[str, ...], keys), values, strict=True))
            return invoke(here, function, [*first, *given], usual | named)
        case Method((Scalar() as owner,)):
            return numbers.plain(owner)
        case Method((owner,), str() as name):
            return _handle(
                here, name, METHODS[cast(type, _builtin_class(owner)), name], [owner, *given], named
            )
        case Method(items, function):
            return at.inline(function, site, _spread(here, function, [*items, *given], named), named)
        case Static() if _is_ignored(at, callee):
            return NONE
        case Static(thing) if callable(thing):
            return _invoke_static(here, getattr(thing, SAME_AS, thing), given, named)
    if method := objects.special(callee, "__call__"):
        return invoke(here, method, given, named)
    return POISON if callee == POISON else at.mistake(callee)


def _invoke_static(here: Call, thing: object, given: Sequence[Value], named: Names) -> Value:
    name = getattr(thing, "__name__", "")
    if isinstance(thing, type):
        if hasattr(thing, "_fields") and issubclass(thing, tuple):
            return objects.named_tuple(here, thing, _spread(here, thing, given, named), named)
        if hasattr(thing, "FIELDS") and not is_users(thing) and isinstance(given[0], Array):
            return replace(given[0], fields=thing.FIELDS)
        if is_users(thing) or name == "SimpleNamespace":
            return objects.instantiate(here, thing, _spread(here, thing, given, named), named)
    handler = None
    with suppress(TypeError):  # It may not be hashable.
        is_memory = str(getattr(thing, "__module__", "")).endswith("numba.memory")
        handler = MEMORY[name] if is_memory else FUNCTIONS.get(thing)
    if handler:
        return _handle(here, name, handler, given, named)
    if isinstance(thing, FunctionType):
        given = _spread(here, thing, given, named)
    return here.at.inline(thing, here.site, given, named)
