"""NumPy's element-wise functions, reductions, running sums and sorting."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from compiler.frontend import arrays, broadcasting, math_calls, numbers
from compiler.frontend.broadcasting import WHOLE, as_array, elementwise, flat
from compiler.frontend.numpy_making import axis_of, on_array
from compiler.frontend.prelude import arrays as prelude
from compiler.frontend.prelude import folds, sorting
from compiler.frontend.registry import defines
from compiler.frontend.scopes import Call
from compiler.frontend.values import NONE, Array, Slice, Static, Tuple, Value, element_of, scalar
from compiler.ir import BOOL, FALSE, FLOATS, INT, ONE, REAL, TRUE, ZERO, Scalar, Unsupported, constant

# It is also told if NumPy would take the line as a whole, and not one element of each at a time.
Fold = Callable[[Call, Array, bool], Value]
_LAST = constant(-1)
_STABLE = Static("stable")
_COMPARISONS = dict(less="lt", less_equal="le", greater="gt", greater_equal="ge", equal="eq", not_equal="ne")  # noqa: C408


def _in_common(here: Call, a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    kind = broadcasting.promoted(a, b).kind
    return numbers.convert(here.code, a, kind), numbers.convert(here.code, b, kind)


def _extreme(name: str, here: Call, a: Scalar, b: Scalar) -> Scalar:
    """A NaN wins."""
    code, (a, b) = here.code, _in_common(here, a, b)
    found = numbers.extreme(code, name, a, b)
    if found.kind in FLOATS:
        found = numbers.select(code, numbers.compare(code, "ne", b, b), b, found)
    return found._replace(narrow=broadcasting.promoted(a, b).narrow)


def _of_floats(function: Callable[[Call, Scalar], Scalar], here: Call, value: Scalar) -> Scalar:
    if value.numpy is not False and (
        value.kind is BOOL or (value.narrow is not None and value.narrow.itemsize < 4)
    ):
        raise Unsupported("NumPy would give fewer than 64 bits here; write .astype(float) first")
    return function(here, value)


def _whole_float(name: str, here: Call, value: Scalar) -> Scalar:
    if value.kind not in FLOATS and name != "rint":
        return value
    return numbers.call(here.code, name, value)._replace(kind=REAL if name == "rint" else value.kind)


def _logical(name: str, here: Call, a: Scalar, b: Scalar) -> Scalar:
    return numbers.binary(here.code, name, *(numbers.convert(here.code, each, BOOL) for each in (a, b)))


def _arithmetic(name: str, here: Call, a: Scalar, b: Scalar) -> Scalar:
    return math_calls.arithmetic(here, name, a._replace(numpy=True), b)


_BY_ELEMENT: dict[str, Callable[..., Scalar]] = {
    "maximum": partial(_extreme, "gt"),
    "minimum": partial(_extreme, "lt"),
    "absolute": math_calls.absolute,
    "square": lambda here, value: numbers.binary(here.code, "mul", value, value),
    "negative": lambda here, value: math_calls.unary(here, "neg", value),
    "logical_not": lambda here, value: numbers.negation(here.code, value),
    **{f"logical_{name}": partial(_logical, name) for name in ("and", "or", "xor")},
    **{name: partial(_whole_float, name) for name in ("floor", "ceil", "rint")},
    **{name: partial(math_calls.classify, name) for name in ("isnan", "isinf", "isfinite")},
    **{
        name: partial(_of_floats, partial(math_calls.real_function, name))
        for name in math_calls.REAL_FUNCTIONS
    },
    **{
        ufunc: partial(_arithmetic, name)
        for ufunc, name in zip(
            ("add", "subtract", "multiply", "divide", "floor_divide", "mod", "power", *_COMPARISONS),
            ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", *_COMPARISONS.values()),
            strict=True,
        )
    },
}


def _apply(function: Callable[..., Scalar], count: int, here: Call, *given: Value) -> Value:
    if len(given) != count:
        raise Unsupported(f"this takes {count} argument(s) in the language; assign its result")
    return elementwise(here, partial(function, here), *given)


for _name, _function in _BY_ELEMENT.items():
    defines(_ufunc := getattr(np, _name))(partial(_apply, _function, _ufunc.nin))


@defines(np.clip, (np.ndarray, "clip"))
def _clip(
    here: Call, a: Value, a_min: Value = NONE, a_max: Value = NONE, *, min: Value = NONE, max: Value = NONE
) -> Value:
    for name, bounds in (("gt", (a_min, min)), ("lt", (a_max, max))):
        for bound in (bound for bound in bounds if bound != NONE):
            a = elementwise(here.part(name), partial(_extreme, name, here), a, bound)
    return a


@defines(np.round, np.around, (np.ndarray, "round"))
def _round(here: Call, a: Value, decimals: Value = ZERO) -> Value:
    return elementwise(here, lambda value: math_calls.round_to(here, value._replace(numpy=True), decimals), a)


@defines(np.where)
def _where(here: Call, condition: Value, *choices: Value) -> Value:
    def choose(holds: Scalar, a: Scalar, b: Scalar) -> Scalar:
        return numbers.select(here.code, numbers.convert(here.code, holds, BOOL), *_in_common(here, a, b))

    if not choices:
        return Tuple(tuple(broadcasting.nonzero(here, as_array(here, condition))))
    return elementwise(here, choose, condition, *choices) if len(choices) == 2 else here.code.fail()


on_array("nonzero")(lambda here, a: Tuple(tuple(broadcasting.nonzero(here, a))))
on_array("flatnonzero")(lambda here, a: broadcasting.nonzero(here, flat(here, a))[0])
on_array("argwhere")(
    lambda here, a: arrays.with_axes(
        as_array(here, Tuple(tuple(broadcasting.nonzero(here.part("axes"), a)))), (1, 0)
    )
)
on_array("unique")(lambda here, ar: here.run(prelude.unique, flat(here, ar)))


def _line(here: Call, array: Array, axis: int, *indices: Scalar) -> Array:
    """Along an axis, at these indices of the others."""
    others = [each for each in range(len(array.shape)) if each != axis]
    return arrays.part(here.code, arrays.with_axes(array, [*others, axis]), *indices)


def _reduce(fold: Fold, here: Call, a: Array, axis: Value = NONE, *, keepdims: Value = FALSE) -> Value:
    if keepdims != FALSE:
        if keepdims != TRUE or axis == NONE or len(a.shape) == 1:
            raise Unsupported("keepdims takes a constant, and an axis of a matrix; leave it out")
        reduced = as_array(here, _reduce(fold, here, a, axis))
        return arrays.view(here.at, reduced, [*[WHOLE] * axis_of(here, a, axis), NONE])
    if axis == NONE or len(a.shape) == 1:
        return scalar(fold(here, flat(here, a), True))._replace(numpy=True)
    along = axis_of(here, a, axis)
    shape = a.shape[:along] + a.shape[along + 1 :]

    def of(*indices: Scalar) -> Scalar:
        return scalar(fold(here, _line(here, a, along, *indices), along + 1 == len(a.shape)))

    made = broadcasting.new_for(here, shape, broadcasting.sample_of(here, of, *shape))
    return arrays.filled(here, made, of)


def _sum(here: Call, line: Array, pairwise: bool) -> Value:
    if line.element.kind not in FLOATS:
        narrow = np.dtype(np.uint64) if line.python_dtype.kind == "u" else None
        return scalar(here.run(prelude.whole_sum, line))._replace(narrow=narrow)
    found = here.run(prelude.pairwise_sum, line) if pairwise else here.run(folds.total, line, constant(0.0))
    return scalar(found)._replace(kind=line.element.kind)


def _by_count(here: Call, total: Value, line: Array) -> Scalar:
    with here.code.checked():
        return numbers.binary(here.code, "truediv", scalar(total), line.shape[0])


def _spread(is_root: bool, here: Call, a: Array, axis: Value = NONE, *, ddof: Value = ZERO) -> Value:
    def fold(here: Call, line: Array, _: bool) -> Scalar:
        variance = scalar(here.run(prelude.variance, line, here.at.integer(ddof)))
        return numbers.call(here.code, "sqrt", variance) if is_root else variance

    return _reduce(fold, here, a, axis)


on_array("var")(partial(_spread, False))
on_array("std")(partial(_spread, True))


def _least(largest: bool, part: int, here: Call, line: Array, _: bool) -> Value:
    found = here.run(prelude.extreme, line, constant(largest))
    assert isinstance(found, Tuple)
    return found.items[part]


_FOLDS: dict[tuple[str, ...], Fold] = {
    ("sum",): _sum,
    ("mean",): lambda here, line, pairwise: _by_count(here, _sum(here, line, pairwise), line),
    ("median",): lambda here, line, _: here.run(prelude.median, line),
    ("prod",): lambda here, line, _: here.run(folds.product, line, constant(1, True)),
    ("min", "amin"): partial(_least, False, 0),
    ("max", "amax"): partial(_least, True, 0),
    ("argmin",): partial(_least, False, 1),
    ("argmax",): partial(_least, True, 1),
    ("any",): lambda here, line, _: here.run(folds.any_is, line, TRUE),
    ("all",): lambda here, line, _: numbers.negation(here.code, scalar(here.run(folds.any_is, line, FALSE))),
    ("count_nonzero",): lambda here, line, _: numbers.exact(
        here.code, "sub", line.shape[0], scalar(here.run(folds.count, line, ZERO))
    ),
}
for _names, _fold in _FOLDS.items():
    on_array(*_names)(partial(_reduce, _fold))


def _by_lines(
    here: Call, a: Array, axis: Value, holds: Scalar, work: Callable[..., None], *more: Value
) -> Array:
    """An array of the same shape, each line of which `work` makes from that of `a`."""
    a, along = (flat(here, a), 0) if axis == NONE else (a, axis_of(here, a, axis))
    made = broadcasting.new_for(here, a.shape, holds)
    arrays.for_each(
        here,
        a.shape[:along] + a.shape[along + 1 :],
        lambda *indices: here.run(work, *(_line(here, each, along, *indices) for each in (a, made)), *more),
    )
    return made


@on_array("cumsum")
def _cumsum(here: Call, a: Array, axis: Value = NONE) -> Value:
    holds = a.element if a.element.kind in FLOATS else Scalar(INT)
    return _by_lines(here, a, axis, holds, prelude.running_sums)


def _accumulate(largest: Scalar, here: Call, array: Value, axis: Value = ZERO) -> Value:
    a = as_array(here.part("first"), array)
    return _by_lines(here, a, axis, a.element, prelude.running_extremes, largest)


defines(np.maximum.accumulate)(partial(_accumulate, TRUE))
defines(np.minimum.accumulate)(partial(_accumulate, FALSE))


@defines(np.sort)
def _sort(here: Call, a: Value, axis: Value = _LAST, kind: Value = _STABLE) -> Array:
    array = as_array(here.part("first"), a)
    return _by_lines(here, array, axis, array.element, prelude.sort_into)


defines((np.ndarray, "sort"))(
    lambda here, a, axis=_LAST, kind=_STABLE: broadcasting.assign(here, a, _sort(here, a, axis))
)
on_array("argsort")(
    lambda here, a, axis=_LAST, kind=_STABLE: _by_lines(
        here, a, axis, element_of(np.dtype(int)), prelude.argsort_into
    )
)


@on_array("diff")
def _diff(here: Call, a: Array) -> Value:
    before = [WHOLE] * (len(a.shape) - 1)
    ends = (
        arrays.view(here.at, a, [*before, Slice(cut)]) for cut in ((ONE, NONE, NONE), (NONE, _LAST, NONE))
    )
    return elementwise(here, partial(_arithmetic, "ne" if a.element.kind is BOOL else "sub", here), *ends)


@on_array("dot", "matmul")
def dot(here: Call, a: Array, b: Value) -> Value:
    other = as_array(here.part("second"), b)
    if max(len(a.shape), len(other.shape)) > 2 or BOOL in (a.element.kind, other.element.kind):
        raise Unsupported("a product of matrices takes numbers in up to two dimensions; write a loop")
    rows = len(a.shape) - 1

    def of(*indices: Scalar) -> Scalar:
        lines = _line(here, a, rows, *indices[:rows]), _line(here, other, 0, *indices[rows:])
        narrow = broadcasting.promoted(a.element, other.element).narrow
        found = scalar(here.run(prelude.dot, *lines))._replace(numpy=True, narrow=narrow)
        if narrow is not None:
            numbers.within(here.code, found, narrow)
        return found

    if not (shape := a.shape[:-1] + other.shape[1:]):
        return of()
    return arrays.filled(
        here, broadcasting.new_for(here, shape, broadcasting.sample_of(here, of, *shape)), of
    )


@defines(np.linalg.norm)
def _norm(here: Call, x: Value) -> Value:
    line = arrays.copy(here.part("floats"), flat(here, as_array(here, x)), np.dtype(float))
    return numbers.call(here.code, "sqrt", scalar(dot(here, line, line)))._replace(numpy=True)


@defines(np.isin)
def _isin(here: Call, element: Value, test_elements: Value) -> Value:
    among = flat(here, as_array(here.part("among"), test_elements))
    return elementwise(here, lambda value: scalar(here.run(folds.contains, among, value)), element)


@on_array("searchsorted")
def _searchsorted(here: Call, a: Array, v: Value, side: Value = NONE) -> Value:
    if side not in (NONE, Static("left"), Static("right")) or len(a.shape) > 1:
        raise Unsupported("np.searchsorted takes one dimension and a constant side")
    search = sorting.bisect_right if side == Static("right") else sorting.bisect_left
    return elementwise(here, lambda value: scalar(here.run(search, a, value)), v)


@on_array("bincount")
def _bincount(here: Call, x: Array, weights: Value = NONE, minlength: Value = ZERO) -> Value:
    if x.element.kind in FLOATS or len(x.shape) > 1:
        here.code.fail()
    weights = weights if weights == NONE else as_array(here.part("weights"), weights)
    return here.run(prelude.bincount, x, weights, here.at.integer(minlength))


@on_array("roll")
def _roll(here: Call, a: Array, shift: Value) -> Value:
    if len(a.shape) > 1 or not isinstance(shift, Scalar):
        raise Unsupported("np.roll takes one dimension here; write a loop")
    return here.run(prelude.roll, a, here.at.integer(shift))


@defines(np.fill_diagonal)
def _fill_diagonal(here: Call, a: Value, val: Value) -> None:
    if not isinstance(a, Array) or len(a.shape) != 2:
        raise Unsupported("np.fill_diagonal takes a matrix here; write a loop")
    length, step = numbers.extreme(here.code, "lt", *a.shape), numbers.exact(here.code, "add", *a.strides)
    broadcasting.assign(here, replace(a, shape=(length,), strides=(step,)), here.at.number(val))
