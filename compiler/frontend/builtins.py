"""The functions and methods of Python, `math` and NumPy that the language has."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from compiler.frontend import arrays, lists, numbers, prelude
from compiler.frontend.calls import FUNCTIONS, Call, defines
from compiler.frontend.scopes import Scopes
from compiler.frontend.values import (
    NONE,
    Array,
    Closure,
    Counted,
    Group,
    Static,
    Value,
    describe,
    element_of,
    number,
)
from compiler.ir import (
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
    Scalar,
    Unsupported,
    constant,
)


def _array(value: Value) -> Array:
    if not isinstance(value, Array):
        raise Unsupported(f"an array is needed here, not {describe(value)}")
    return value


@defines(range)
def _range(here: Call, first: Value, second: Value | None = None, third: Value = ONE, /) -> Value:
    code = here.code
    start, stop, step = (
        numbers.whole(code, number(each)) for each in (first if second else ZERO, second or first, third)
    )
    code.require(numbers.compare(code, "ne", step, ZERO))
    count = arrays.length_of(code, start, stop, step)
    return Counted(count, lambda at: numbers.exact(code, "add", start, numbers.exact(code, "mul", at, step)))


@defines(enumerate)
def _enumerate(here: Call, items: Value, /, start: Value = ZERO) -> Value:
    inner, first = here.at.counted(items), numbers.whole(here.code, number(start))
    return replace(inner, item=lambda at: Group((numbers.exact(here.code, "add", at, first), inner.item(at))))


@defines(zip)
def _zip(here: Call, first: Value, /, *others: Value, strict: Value = FALSE) -> Value:
    parts = [here.at.counted(each) for each in (first, *others)]
    count = reduce(partial(numbers.extreme, here.code, "lt"), (each.count for each in parts))
    if unrolled := any(each.unrolled for each in parts):
        count = next(each.count for each in parts if each.unrolled)
    for each in parts * (unrolled or strict == TRUE):
        here.code.require(numbers.compare(here.code, "eq" if strict == TRUE else "ge", each.count, count))
    return Counted(count, lambda at: Group(tuple(each.item(at) for each in parts)), tuple(parts), unrolled)


@defines(reversed)
def _reversed(here: Call, items: Value, /) -> Value:
    inner = here.at.counted(items)
    last = numbers.exact(here.code, "sub", inner.count, ONE)
    return replace(inner, item=lambda at: inner.item(numbers.exact(here.code, "sub", last, at)))


@defines(len)
def _len(here: Call, items: Value, /) -> Value:
    return here.at.counted(items).count._replace(numpy=False)


@defines(tuple)
def _tuple(here: Call, items: Value, /) -> Value:
    found: list[Value] = []
    blocks = len(here.code.blocks)
    if not isinstance(items, Group | Closure):
        raise Unsupported("a tuple's length must be a constant; use a list")
    here.at.each(here.site, items, [], found.append)
    if not here.code.trusted and len(here.code.blocks) > blocks:
        raise Unsupported("a tuple's length must be a constant; use a list")
    return Group(tuple(found))


@defines(list)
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
    defines((min, max)[_largest])(partial(_extreme, bool(_largest)))
    defines(_name, getattr(np, _name), getattr(np, f"a{_name}"))(
        partial(_array_extreme, bool(_largest), False)
    )
    defines(f"arg{_name}", getattr(np, f"arg{_name}"))(partial(_array_extreme, bool(_largest), True))


@defines(sum)
def _sum(here: Call, items: Value, /, start: Value = ZERO) -> Value:
    return here.run(prelude.total, items, start)


@defines(np.sum, "sum")
def _array_sum(here: Call, items: Value, /) -> Value:
    array = _flat(here, items)
    found = here.run(prelude.pairwise_sum if array.element.kind in FLOATS else prelude.total, array)
    return number(found)._replace(numpy=True)


defines(any)(lambda here, items, /: here.run(prelude.any_is, items, TRUE))
defines(all)(lambda here, items, /: numbers.negation(here.code, here.run(prelude.any_is, items, FALSE)))
defines(np.any, "any")(
    lambda here, items, /: number(FUNCTIONS[any](here, _flat(here, items)))._replace(numpy=True)
)
defines(np.all, "all")(
    lambda here, items, /: number(FUNCTIONS[all](here, _flat(here, items)))._replace(numpy=True)
)


@defines("index")
def _index(here: Call, items: Value, wanted: Value, /) -> Value:
    found = number(here.run(prelude.position, items, wanted))
    here.code.require(numbers.compare(here.code, "ge", found, ZERO))
    return found


@defines(abs, np.abs)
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
    defines(_type)(partial(_cast, _type))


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
    defines(_function)(partial(_rounded, _name))
for _name in ("sqrt", "exp", "log", "fabs"):
    defines(getattr(math, _name), getattr(np, _name))(partial(_mathematical, _name))
defines(pow)(lambda here, a, b, /: here.at.power(here.site, number(a), number(b)))
defines(math.pow)(lambda here, a, b, /: here.at.power(here.site, number(_cast(float, here, a)), number(b)))
defines(math.isfinite)(
    lambda here, value, /: numbers.is_finite(here.code, number(value))._replace(numpy=False)
)
defines(math.isnan)(
    lambda here, value, /: numbers.compare(here.code, "ne", number(value), value)._replace(numpy=False)
)
defines(math.isinf)(
    lambda here, value, /: numbers.compare(
        here.code, "eq", numbers.call(here.code, "fabs", number(value)), constant(math.inf)
    )
)
defines(divmod)(
    lambda here, a, b, /: Group(
        tuple(numbers.binary(here.code, name, number(a), number(b)) for name in ("floordiv", "mod"))
    )
)


def users_type(at: Scopes, array: Array) -> np.dtype:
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


@defines(np.empty)
def _empty(here: Call, shape: Value, dtype: Value = NONE) -> Value:
    return _new(here, shape, dtype, np.dtype(float))


@defines(np.full)
def _full(here: Call, shape: Value, fill_value: Value, dtype: Value = NONE) -> Value:
    kind = number(fill_value).kind
    if kind is NUMBER and dtype == NONE:
        raise Unsupported("this value may be an integer or a float, so give the array a dtype", True)
    array = _new(here, shape, dtype, np.dtype({BOOL: bool, REAL: float}.get(kind, np.int64)))
    return lists.fill(here.at, here.site, array, fill_value)


def _like(value: Scalar, here: Call, other: Value, /, dtype: Value = NONE) -> Value:
    array = _new(here, Group(_array(other).shape), dtype, users_type(here.at, _array(other)))
    return lists.fill(here.at, here.site, array, value)


defines(np.zeros)(lambda here, shape, dtype=NONE: _full(here, shape, constant(0.0), dtype))
defines(np.ones)(lambda here, shape, dtype=NONE: _full(here, shape, constant(1.0), dtype))
defines(np.zeros_like, np.empty_like)(partial(_like, ZERO))
defines(np.ones_like)(partial(_like, ONE))


@defines(np.arange)
def _arange(here: Call, first: Value, /, *rest: Value) -> Value:
    items = here.at.counted(_range(here, first, *rest[:2]))
    here.run(prelude.count_up, array := _new(here, items.count, NONE, np.dtype(np.int64)), items)
    return array


@defines(np.copy, "copy")
def _copy(here: Call, given: Value, /) -> Value:
    array = _array(given)
    if (kind := users_type(here.at, array)) == array.dtype:
        return lists.copy(here.at, here.site, array)
    return lists.fill(here.at, here.site, here.at.arena.new(here.site, array.shape, kind), array)


@defines("fill")
def _fill(here: Call, array: Value, value: Value, /) -> Value:
    lists.assign(here.at, here.site, _array(array), number(value))
    return NONE
