"""Python's built-in functions, and the small ones of `operator` and `functools`."""

import builtins
import functools
import operator
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial, reduce

import numpy as np

from compiler.frontend import calls, math_calls, numbers, objects, operators, strings, subscripts
from compiler.frontend.iterators import in_any_order
from compiler.frontend.prelude import folds, sorting
from compiler.frontend.prelude import strings as text_prelude
from compiler.frontend.registry import by_prelude, defines
from compiler.frontend.scopes import Call
from compiler.frontend.sources import written
from compiler.frontend.values import (
    NONE,
    UNSET,
    Array,
    Indexed,
    List,
    Object,
    Opaque,
    Range,
    Starred,
    Static,
    Stream,
    Tuple,
    Value,
    describe,
    is_text,
    scalar,
)
from compiler.ir import (
    BOOL,
    FALSE,
    FLOATS,
    INT,
    NUMBER,
    REAL,
    TRUE,
    ZERO,
    Kind,
    Scalar,
    Unsupported,
    constant,
)

_NUMBER_CLASSES: dict[Kind, list[type]] = {BOOL: [bool], INT: [int], REAL: [float], NUMBER: [int, float]}
_EMPTY = Static("")

defines(len)(operators.length)
defines(abs)(lambda here, value, /: operators.unary(here, "abs", value))
defines(bool)(lambda here, value=FALSE, /: operators.truth(here, value))
defines(sys.exit, *(vars(builtins)[name] for name in {"exit", "quit"} & vars(builtins).keys()))(
    lambda here, *_: here.code.fail()
)
defines(any)(lambda here, items, /: here.run(folds.any_is, in_any_order(here.at, items), TRUE))
defines(all)(
    lambda here, items, /: numbers.negation(
        here.code, scalar(here.run(folds.any_is, in_any_order(here.at, items), FALSE))
    )
)
defines(functools.reduce)(by_prelude(folds.reduce))
defines(functools.partial)(lambda here, callee, /, *given, **named: here.at.partial(callee, given, named))


def _extreme(
    largest: bool, here: Call, first: Value, /, *others: Value, key: Value = NONE, default: Value = UNSET
) -> Value:
    at, name = here.at, "gt" if largest else "lt"

    def better(best: Value, item: Value) -> Value:
        if isinstance(best, Scalar) and isinstance(item, Scalar):
            return numbers.extreme(here.code, name, best, item)
        return at.either(
            operators.truth(here, operators.compare(here, name, item, best)), lambda: item, lambda: best
        )

    if isinstance(first, Starred) and not others:
        first = first.items[0]
    items = Tuple((first, *others)) if others else first
    if isinstance(items, Tuple) and items.items and key == NONE:
        return reduce(better, items.items)
    return here.run(
        folds.extreme, in_any_order(at, items) if key == NONE else items, constant(largest), key, default
    )


defines(min)(partial(_extreme, False))
defines(max)(partial(_extreme, True))


@defines(sum)
def _sum(here: Call, items: Value, /, start: Value = ZERO) -> Value:
    unordered = here.at.unordered
    found = here.run(folds.total, in_any_order(here.at, items), start)
    if here.at.unordered > unordered and not (isinstance(found, Scalar) and found.kind not in FLOATS):
        raise Unsupported("a set's order could affect a sum of floats; loop over sorted() of it")
    return found


@defines(sorted)
def _sorted(here: Call, items: Value, /, *, key: Value = NONE, reverse: Value = FALSE) -> Value:
    return here.run(
        sorting.in_order, in_any_order(here.at, items) if key == NONE else items, key=key, reverse=reverse
    )


@defines(next)
def _next(here: Call, items: Value, default: Value = UNSET, /) -> Value:
    if not (isinstance(items, Indexed | Stream) and items.once):
        here.at.mistake(items)
    return here.run(folds.first, items, default)


def _number(kind: type, here: Call, value: Value = ZERO, /) -> Value:
    if isinstance(value, Static) and isinstance(value.thing, str):
        with suppress(ValueError):
            return here.at.lift(kind(value.thing))
        here.code.fail()
    if is_text(value):
        if kind is float:
            raise Unsupported("float() of a string is not in the language; convert the data beforehand")
        return here.run(text_prelude.integer_of, value)
    if method := objects.special(value, f"__{kind.__name__}__"):
        return here.at.invoke(here.site, method, [])
    return math_calls.cast(kind, here, value)


defines(int)(partial(_number, int))
defines(float)(partial(_number, float))
defines(str)(
    lambda here, value=_EMPTY, /: value if is_text(value) else strings.formatted(here, [(value, "")])
)
defines(repr, format, chr)(lambda here, *_: strings.unreadable(here, "this function"))


@defines(ord)
def _ord(here: Call, text: Value, /) -> Value:
    codes = strings.characters(here.at, text)
    here.code.require(numbers.compare(here.code, "eq", codes.length, constant(1)))
    return subscripts.get_item(here, codes, ZERO)


@defines(hash)
def _hash(here: Call, value: Value, /) -> Value:
    if here.at.frames[-1].function.__name__ != "__hash__":
        raise Unsupported("hash() is only in the language within __hash__; use the value itself as the key")
    return operators.hash_of(here, value)


def _classes_of(value: Value) -> list[type]:
    """Those that Python may find there."""
    match value:
        case Scalar():
            kinds = _NUMBER_CLASSES[value.kind]
            theirs: list[type] = [np.dtype(value.narrow or kind).type for kind in kinds]
            return kinds * (not value.numpy) + theirs * (value.numpy is not False)
        case List() | Object():
            return [value.type.cls]
        case Opaque(cls):
            return [cls]
        case Static(thing):
            return [type(thing)]
        case Tuple():
            return [objects.class_of(value) or tuple]
    for kind, cls in ((Array, np.ndarray), (Range, range)):
        if isinstance(value, kind):
            return [cls]
    if is_text(value):
        return [str]
    raise Unsupported(f"the type of {describe(value)} is not known in the language")


def _ambiguous() -> Unsupported:
    return Unsupported(
        "this number has different types on different paths; write int() or float() where it is made"
    )


@defines(isinstance)
def _isinstance(here: Call, value: Value, classes: Value, /) -> Value:
    listed = classes.items if isinstance(classes, Tuple) else (classes,)
    wanted = tuple(each.thing for each in listed if isinstance(each, Static) and isinstance(each.thing, type))
    if len(wanted) < len(listed):
        raise Unsupported("isinstance takes a class or a tuple of classes")
    answers = {issubclass(cls, wanted) for cls in _classes_of(value)}
    if len(answers) > 1:
        raise _ambiguous()
    return constant(*answers)


@defines(type)
def _type(here: Call, value: Value, /) -> Value:
    cls, *others = _classes_of(value)
    if others:
        raise _ambiguous()
    return Static(cls)


def _attribute(here: Call, owner: Value, name: Value) -> Value:
    if not isinstance(name, Static):
        raise Unsupported("getattr and hasattr take a constant name; use a dictionary")
    if not (objects.class_of(owner) or isinstance(owner, Static)):
        answers = {hasattr(cls, str(name.thing)) for cls in _classes_of(owner)}
        if len(answers) > 1 or isinstance(owner, Opaque):
            raise Unsupported(f"the attributes of {describe(owner)} are not known here; use isinstance")
        return calls.attribute(here, owner, str(name.thing)) if answers.pop() else UNSET
    if isinstance(owner, Tuple) and name.thing in owner.fields:
        return owner.items[owner.fields.index(str(name.thing))]
    return objects.attribute(here, owner, str(name.thing))


@defines(getattr)
def _getattr(here: Call, owner: Value, name: Value, default: Value = UNSET, /) -> Value:
    def given(found: Value) -> Value:
        return found if found != UNSET else default if default != UNSET else here.code.fail()

    return here.at.cases(_attribute(here, owner, name), given)


defines(hasattr)(
    lambda here, owner, name, /: here.at.cases(
        _attribute(here, owner, name), lambda each: constant(each != UNSET)
    )
)


@defines(setattr)
def _setattr(here: Call, owner: Value, name: Value, value: Value, /) -> None:
    if not (isinstance(name, Static) and isinstance(name.thing, str)):
        raise Unsupported("setattr takes a constant name; use a dictionary")
    calls.set_attribute(here, owner, name.thing, value)


def _getter(template: str, here: Call, *keys: Value) -> Value:
    things = [each.thing if isinstance(each, Static) else getattr(each, "constant", None) for each in keys]
    if None in things or not all(
        str(each).replace(".", "").isidentifier() for each in things * ("." in template)
    ):
        raise Unsupported("itemgetter and attrgetter take constants here; write a lambda")
    return Static(_written_getter(", ".join(template.format(each) for each in things)))


@functools.cache
def _written_getter(expression: str) -> Callable[..., object]:
    return written(f"def getter(owner): return {expression}", {})


defines(operator.itemgetter)(partial(_getter, "owner[{!r}]"))
defines(operator.attrgetter)(partial(_getter, "owner.{}"))
for _name in ("add", "sub", "mul", "truediv"):
    defines(getattr(operator, _name))(lambda here, a, b, /, *, _op=_name: _checked(here, _op, a, b))


def _checked(here: Call, name: str, a: Value, b: Value) -> Value:
    with here.code.checked():
        return operators.binary(here, name, a, b)
