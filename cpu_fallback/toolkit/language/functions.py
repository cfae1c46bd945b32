"""The functions and methods that the language has."""

import ast
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cpu_fallback.toolkit.language import arrays, lists, marks, numbers, prelude
from cpu_fallback.toolkit.language.flow import RESULT, Label
from cpu_fallback.toolkit.language.ir import (
    ADDRESS,
    BOOL,
    FALSE,
    FLOATS,
    INT,
    NUMBER,
    ONE,
    REAL,
    TRUE,
    WORD,
    ZERO,
    Builder,
    Scalar,
    Unreachable,
    Unsupported,
    constant,
)
from cpu_fallback.toolkit.language.sources import signature_of
from cpu_fallback.toolkit.language.values import (
    NONE,
    Array,
    Closure,
    Counted,
    Group,
    Method,
    Site,
    Static,
    Value,
    describe,
    element_of,
    number,
)

if TYPE_CHECKING:
    from cpu_fallback.toolkit.language.expressions import Expressions

IGNORED = "__ignored_when_compiled__"  # Marks a function that only does something in plain Python.


class Call(NamedTuple):
    at: "Expressions"
    code: Builder
    site: Site

    def run(self, function: Callable[..., object], *given: Value) -> Value:
        return self.at.inline(function, (*self.site, function.__name__), list(given), {})


Handler = Callable[..., Value]
_FUNCTIONS: dict[object, Handler] = {}
_METHODS: dict[str, Handler] = {}


def _defines(*things: object) -> Callable[[Handler], Handler]:
    """Text stands for a method of arrays."""

    def register(handler: Handler) -> Handler:
        for thing in things:
            _METHODS.update({thing: handler}) if isinstance(thing, str) else _FUNCTIONS.update(
                {thing: handler}
            )
        return handler

    return register


def call(at: "Expressions", node: ast.Call) -> Value:
    callee = at.value(node.func)
    folds = isinstance(callee, Static) and any(callee.thing is each for each in (sum, min, max))
    if folds and len(node.args) == 1 and isinstance(node.args[0], ast.ListComp):
        given: list[Value] = [Closure(node.args[0], at.frames[-1])]  # The list itself is not needed.
    else:
        given = at.values(node.args)
    named = {keyword.arg or "**": at.value(keyword.value) for keyword in node.keywords}
    at.note(node)
    return _invoke(Call(at, at.code, at.site(node)), callee, given, named)


def _invoke(here: Call, callee: Value, given: list[Value], named: dict[str, Value]) -> Value:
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
        # These are Numba's intrinsics, known by name so that Numba need not be imported.
        ours = str(getattr(thing, "__module__", "")).endswith("toolkit.memory")
        handler = _MEMORY[name] if ours else _FUNCTIONS.get(thing)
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


def _array(value: Value) -> Array:
    if not isinstance(value, Array):
        raise Unsupported(f"an array is needed here, not {describe(value)}")
    return value


@_defines(range)
def _range(here: Call, first: Value, second: Value | None = None, third: Value = ONE, /) -> Value:
    code = here.code
    start, stop, step = (
        numbers.whole(code, number(each)) for each in (first if second else ZERO, second or first, third)
    )
    code.require(numbers.compare(code, "ne", step, ZERO))
    count = arrays.length_of(code, start, stop, step)
    return Counted(count, lambda at: numbers.exact(code, "add", start, numbers.exact(code, "mul", at, step)))


@_defines(enumerate)
def _enumerate(here: Call, items: Value, /, start: Value = ZERO) -> Value:
    inner, first = here.at.counted(items), numbers.whole(here.code, number(start))
    return replace(inner, item=lambda at: Group((numbers.exact(here.code, "add", at, first), inner.item(at))))


@_defines(zip)
def _zip(here: Call, first: Value, /, *others: Value, strict: Value = FALSE) -> Value:
    parts = [here.at.counted(each) for each in (first, *others)]
    count = reduce(partial(numbers.extreme, here.code, "lt"), (each.count for each in parts))
    if unrolled := any(each.unrolled for each in parts):
        count = next(each.count for each in parts if each.unrolled)
    for each in parts * (unrolled or strict == TRUE):
        here.code.require(numbers.compare(here.code, "eq" if strict == TRUE else "ge", each.count, count))
    return Counted(count, lambda at: Group(tuple(each.item(at) for each in parts)), tuple(parts), unrolled)


@_defines(reversed)
def _reversed(here: Call, items: Value, /) -> Value:
    inner = here.at.counted(items)
    last = numbers.exact(here.code, "sub", inner.count, ONE)
    return replace(inner, item=lambda at: inner.item(numbers.exact(here.code, "sub", last, at)))


@_defines(len)
def _len(here: Call, items: Value, /) -> Value:
    return here.at.counted(items).count._replace(numpy=False)


@_defines(tuple)
def _tuple(here: Call, items: Value, /) -> Value:
    found: list[Value] = []
    blocks = len(here.code.blocks)
    if not isinstance(items, Group | Closure):
        raise Unsupported("a tuple's length must be a constant; use a list")
    here.at.each(here.site, items, [], found.append)
    if not here.code.trusted and len(here.code.blocks) > blocks:
        raise Unsupported("a tuple's length must be a constant; use a list")
    return Group(tuple(found))


@_defines(list)
def _list(here: Call, items: Value, /) -> Value:
    return lists.collect(here.at, here.site, items)


def _extreme(largest: bool, here: Call, first: Value, /, *others: Value) -> Value:
    if isinstance(first, Group) and not others and first.items:
        first, *others = first.items  # type: ignore[assignment]
    elif not others:
        return here.run(prelude.extreme, first, constant(largest))
    return reduce(
        partial(numbers.extreme, here.code, "gt" if largest else "lt"), map(number, others), number(first)
    )


def _flat(here: Call, value: Value) -> Array:
    array = _array(value)
    if len(array.shape) > 1:  # Only a copy is sure to have no gaps.
        array = lists.fill(
            here.at, here.site, here.at.arena.new((*here.site, "flat"), array.shape, array.dtype), array
        )
    return replace(array, shape=(arrays.product(here.code, array.shape),), strides=array.strides[-1:])


def _array_extreme(largest: bool, position: bool, here: Call, items: Value, /) -> Value:
    found = here.run(prelude.array_extreme, _flat(here, items), constant(largest))
    assert isinstance(found, Group)
    return number(found.items[position])._replace(numpy=True)


for _largest, _name in enumerate(("min", "max")):
    _defines((min, max)[_largest])(partial(_extreme, bool(_largest)))
    _defines(_name, getattr(np, _name), getattr(np, f"a{_name}"))(
        partial(_array_extreme, bool(_largest), False)
    )
    _defines(f"arg{_name}", getattr(np, f"arg{_name}"))(partial(_array_extreme, bool(_largest), True))


@_defines(sum)
def _sum(here: Call, items: Value, /, start: Value = ZERO) -> Value:
    return here.run(prelude.total, items, start)


@_defines(np.sum, "sum")
def _array_sum(here: Call, items: Value, /) -> Value:
    array = _flat(here, items)
    found = here.run(prelude.pairwise_sum if array.element.kind in FLOATS else prelude.total, array)
    return number(found)._replace(numpy=True)


_defines(any)(lambda here, items, /: here.run(prelude.any_is, items, TRUE))
_defines(all)(lambda here, items, /: numbers.negation(here.code, here.run(prelude.any_is, items, FALSE)))
_defines(np.any, "any")(
    lambda here, items, /: number(_FUNCTIONS[any](here, _flat(here, items)))._replace(numpy=True)
)
_defines(np.all, "all")(
    lambda here, items, /: number(_FUNCTIONS[all](here, _flat(here, items)))._replace(numpy=True)
)


@_defines("index")
def _index(here: Call, items: Value, wanted: Value, /) -> Value:
    found = number(here.run(prelude.position, items, wanted))
    here.code.require(numbers.compare(here.code, "ge", found, ZERO))
    return found


@_defines(abs, np.abs)
def _abs(here: Call, given: Value, /) -> Value:
    value = number(given)
    if value.kind in FLOATS:
        return numbers.call(here.code, "fabs", value)._replace(kind=value.kind, numpy=value.numpy)
    return (
        value
        if value.kind is BOOL
        else numbers.extreme(here.code, "gt", value, numbers.minus(here.code, value))
    )


def _cast(kind: type, here: Call, value: Value, /) -> Value:
    target = element_of(np.dtype(kind)).kind
    if target is WORD and not here.code.trusted:
        raise Unsupported("unsigned integers are not in the language; use int")
    return numbers.convert(here.code, number(value), target)._replace(numpy=issubclass(kind, np.generic))


for _type in (int, float, bool, np.int64, np.uint64, np.float64, np.bool_):
    _defines(_type)(partial(_cast, _type))


def _rounded(name: str, here: Call, given: Value, /) -> Value:
    value = number(given)
    value = numbers.call(here.code, name, value) if value.kind in FLOATS else value
    return numbers.convert(here.code, value, INT)._replace(numpy=False)


def _mathematical(name: str, here: Call, given: Value, /) -> Value:
    value = number(given)
    if name in ("sqrt", "log") and not here.code.trusted:
        outside = numbers.compare(here.code, "lt" if name == "sqrt" else "le", value, ZERO)
        here.code.require(numbers.negation(here.code, outside))
    found = numbers.call(here.code, name, value)
    return numbers.finite_unless(here.code, found, value) if name == "exp" else found


for _function, _name in ((math.floor, "floor"), (math.ceil, "ceil"), (round, "rint")):
    _defines(_function)(partial(_rounded, _name))
for _name in ("sqrt", "exp", "log", "fabs"):
    _defines(getattr(math, _name), getattr(np, _name))(partial(_mathematical, _name))
_defines(pow)(lambda here, a, b, /: here.at.power(here.site, number(a), number(b)))
_defines(math.pow)(lambda here, a, b, /: here.at.power(here.site, number(_cast(float, here, a)), number(b)))
_defines(math.isfinite)(
    lambda here, value, /: numbers.is_finite(here.code, number(value))._replace(numpy=False)
)
_defines(math.isnan)(
    lambda here, value, /: numbers.compare(here.code, "ne", number(value), value)._replace(numpy=False)
)
_defines(math.isinf)(
    lambda here, value, /: numbers.compare(
        here.code, "eq", numbers.call(here.code, "fabs", number(value)), constant(math.inf)
    )
)
_defines(divmod)(
    lambda here, a, b, /: Group(
        tuple(numbers.binary(here.code, name, number(a), number(b)) for name in ("floordiv", "mod"))
    )
)


def users_type(at: "Expressions", array: Array) -> np.dtype:
    """Genes may be narrow in memory, and are int64 in Python."""
    narrow = () in array.sites and array.dtype.kind == "u" and not array.unchanging and not at.code.trusted
    return np.dtype(np.int64) if narrow else array.dtype


def _new(here: Call, shape: Value, dtype: Value, otherwise: np.dtype) -> Array:
    kind = otherwise
    if dtype != NONE:
        kind = np.dtype(object)
        with suppress(TypeError):
            kind = np.dtype(dtype.thing) if isinstance(dtype, Static) else kind  # type: ignore[call-overload]
    if kind.kind not in "biu" and kind != np.float64 or (kind == np.uint64 and not here.code.trusted):
        raise Unsupported("a working array holds integers, float64 or bool; pass one of those as its dtype")
    sizes = shape.items if isinstance(shape, Group) else (shape,)
    return here.at.arena.new(
        here.site, tuple(numbers.whole(here.code, number(size))._replace(numpy=False) for size in sizes), kind
    )


@_defines(np.empty)
def _empty(here: Call, shape: Value, dtype: Value = NONE) -> Value:
    return _new(here, shape, dtype, np.dtype(float))


@_defines(np.full)
def _full(here: Call, shape: Value, fill_value: Value, dtype: Value = NONE) -> Value:
    kind = number(fill_value).kind
    if kind is NUMBER and dtype == NONE:
        raise Unsupported("this value may be an integer or a float, so give the array a dtype", True)
    array = _new(here, shape, dtype, np.dtype({BOOL: bool, REAL: float}.get(kind, np.int64)))
    return lists.fill(here.at, here.site, array, fill_value)


def _like(value: Scalar, here: Call, other: Value, /, dtype: Value = NONE) -> Value:
    array = _new(here, Group(_array(other).shape), dtype, users_type(here.at, _array(other)))
    return lists.fill(here.at, here.site, array, value)


_defines(np.zeros)(lambda here, shape, dtype=NONE: _full(here, shape, constant(0.0), dtype))
_defines(np.ones)(lambda here, shape, dtype=NONE: _full(here, shape, constant(1.0), dtype))
_defines(np.zeros_like, np.empty_like)(partial(_like, ZERO))
_defines(np.ones_like)(partial(_like, ONE))


@_defines(np.arange)
def _arange(here: Call, first: Value, /, *rest: Value) -> Value:
    items = here.at.counted(_range(here, first, *rest[:2]))
    here.run(prelude.count_up, array := _new(here, items.count, NONE, np.dtype(np.int64)), items)
    return array


@_defines(np.copy, "copy")
def _copy(here: Call, given: Value, /) -> Value:
    array = _array(given)
    if (kind := users_type(here.at, array)) == array.dtype:
        return lists.copy(here.at, here.site, array)
    return lists.fill(here.at, here.site, here.at.arena.new(here.site, array.shape, kind), array)


@_defines("fill")
def _fill(here: Call, array: Value, value: Value, /) -> Value:
    lists.assign(here.at, here.site, _array(array), number(value))
    return NONE


@_defines(marks.attempt)
def _attempt(here: Call, function: Value, *given: Value) -> Value:
    at, code, outer, checks = here.at, here.code, here.code.handler, here.code.checks
    ends: Label = []
    failed = code.handler = code.block()
    try:
        with suppress(Unreachable):
            _invoke(here, function, list(given), {})
            at.leave(ends, TRUE)
    finally:
        code.handler = outer
    if code.checks > checks:
        ends.append((failed, at.names | {RESULT: FALSE}))
    return at.arrive(ends)


@_defines(marks.apply)
def _apply(here: Call, function: Static, names: Group, values: Group, large: Scalar) -> Value:
    here.code.checks_sums |= large == TRUE
    keys = [str(name.thing) for name in names.items if isinstance(name, Static)]
    assert callable(function.thing)
    return here.at.inline(
        function.thing, here.site, [], dict(zip(keys, values.items, strict=True)), decoder=True
    )


@_defines(marks.external)
def _external(here: Call, address: Scalar, *given: Array) -> Value:
    status = here.code.emit("external", INT, address, *(array.address for array in given))
    here.code.require(numbers.compare(here.code, "eq", status, ZERO))
    return NONE


def _checked(name: str, here: Call, a: Value, b: Value) -> Value:
    with here.at.checked():
        return numbers.binary(here.code, name, number(a), number(b))


@_defines(marks.checked_store)
def _checked_store(here: Call, array: Array, index: Scalar, value: Value) -> Value:
    cell, value = arrays.row(here.code, array, index), number(value)
    with here.at.checked():
        arrays.write(
            here.code, cell, numbers.convert(here.code, value, NUMBER) if cell.element.kind is REAL else value
        )
    return NONE


_defines(marks.checked_sum)(partial(_checked, "add"))
_defines(marks.checked_product)(partial(_checked, "mul"))
_defines(marks.fail)(lambda here: here.code.fail())
_defines(marks.read_only)(lambda here, array: replace(array, writable=FALSE))
_defines(marks.rank_of)(
    lambda here, value: constant(
        len(value.shape) if isinstance(value, Array) else int(isinstance(value, Group))
    )
)


def _cell(here: Call, value: Scalar) -> Value:
    dtype = np.dtype({WORD: np.uint64, REAL: float}.get(value.kind, np.int64))
    address = here.code.emit("local", ADDRESS)
    cell = Array(
        address, (ONE,), (constant(8),), TRUE, ZERO, dtype, element_of(dtype), frozenset([here.site])
    )
    arrays.write(here.code, arrays.row(here.code, cell, ZERO), value)
    return cell


def _prefetch(here: Call, array: Array, index: Scalar) -> Value:
    here.code.do("prefetch", arrays.row(here.code, _raw(here, array), index).address)
    return NONE


def _raw(here: Call, array: Array) -> Array:
    return replace(
        array, shape=(arrays.product(here.code, array.shape),), strides=array.strides[-1:], raw=True
    )


_MEMORY: dict[str, Handler] = {
    "raw": _raw,
    "cell": _cell,
    "prefetch": _prefetch,
    "choose": lambda here, condition, a, b: numbers.select(here.code, here.at.truth(condition), a, b),
}
