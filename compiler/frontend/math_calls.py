"""Powers, casts, rounding, and the functions of `math`."""

import math
from functools import partial, reduce

import numpy as np

from compiler.frontend import numbers
from compiler.frontend.prelude import folds
from compiler.frontend.registry import by_prelude, defines
from compiler.frontend.scopes import Call
from compiler.frontend.values import NONE, Tuple, Value, element_of, scalar
from compiler.ir import (
    BOOL,
    EXACT,
    FLOATS,
    INEXACT,
    INT,
    NUMBER,
    ONE,
    REAL,
    WORD,
    ZERO,
    Scalar,
    Unsupported,
    constant,
)


def power(here: Call, base: Scalar, exponent: Scalar, may_be_negative: bool = False) -> Scalar:
    """A power of integers is an integer, unless the exponent is written with a minus sign."""
    code, times = here.code, exponent.constant
    numpy = base.numpy or exponent.numpy
    whole = base.kind not in FLOATS and exponent.kind not in FLOATS
    if whole and numpy and (times or 0) < 0:
        code.fail()
    if base.constant and times is not None and abs(times) < 1100 and (base.constant > 0 or times % 1 == 0):
        try:
            return numbers.literal(code, base.constant**times, numpy)
        except OverflowError:
            code.fail()
    if exponent.kind not in FLOATS and times is not None and 0 <= times <= (4 if whole else 2):
        found = reduce(partial(numbers.binary, code, "mul"), [base] * int(times), ONE)
        return found._replace(numpy=numpy)
    if whole and (numpy or (times is None and not may_be_negative) or (times or 0) > 0):
        cause = "a negative power of an integer is a float; write the base as a float, as in 2.0"
        code.require(numbers.compare(code, "ge", exponent, ZERO), cause)
        return scalar(here.run(folds.power, base, exponent))._replace(numpy=numpy)
    found = numbers.finite_unless(code, numbers.call(code, "pow", base, exponent), base, exponent)
    if REAL in (base.kind, exponent.kind) or (whole and times is not None):
        return found._replace(numpy=numpy)
    if not code.trusted and (whole or exponent.kind is not NUMBER):
        small = numbers.compare(code, "lt", numbers.call(code, "fabs", found), constant(float(EXACT)))
        fraction = numbers.compare(code, "ne", numbers.call(code, "floor", base), base)
        code.require(code.emit("or", BOOL, small, fraction), INEXACT)
    return found._replace(kind=NUMBER, numpy=numpy)


def arithmetic(here: Call, name: str, a: Scalar, b: Scalar) -> Scalar:
    if name.startswith("pow"):
        return power(here, a, b, name == "power of minus")
    if name in ("lt", "le", "gt", "ge", "eq", "ne"):
        return numbers.compare(here.code, name, a, b)
    return here.code.fail() if name == "matmul" else numbers.binary(here.code, name, a, b)


def unary(here: Call, name: str, value: Scalar) -> Scalar:
    code = here.code
    if value.kind is BOOL and value.numpy is not False:
        if not value.numpy or name != "invert":
            raise Unsupported("NumPy and Python differ here on a truth value; write `not` or int()")
        return numbers.negation(code, value)._replace(numpy=True)
    if name == "invert":
        return numbers.binary(code, "xor", value, constant(-1))
    return numbers.minus(code, value) if name == "neg" else numbers.binary(code, "mul", value, ONE)


def absolute(here: Call, value: Scalar) -> Scalar:
    if value.kind in FLOATS:
        return numbers.call(here.code, "fabs", value)._replace(kind=value.kind, numpy=value.numpy)
    return (
        value
        if value.kind is BOOL
        else numbers.extreme(here.code, "gt", value, numbers.minus(here.code, value))
    )


def cast(kind: type, here: Call, value: Value, /) -> Scalar:
    code, element = here.code, element_of(np.dtype(kind), True)
    if element.kind is WORD and not code.trusted:
        raise Unsupported("unsigned integers of 64 bits are not in the language; use int")
    found = numbers.convert(code, here.at.number(value), element.kind)
    if element.narrow is not None:
        numbers.within(code, found, element.narrow)
    return found._replace(numpy=issubclass(kind, np.generic), narrow=element.narrow)


def _rounded(name: str, here: Call, given: Value, /) -> Value:
    value = here.at.number(given)
    value = numbers.call(here.code, name, value) if value.kind in FLOATS else value
    return numbers.plain(numbers.convert(here.code, value, INT))


def round_to(here: Call, value: Scalar, digits: Value) -> Scalar:
    places = here.at.number(digits).constant
    if places is None or not 0 <= places <= 15:
        raise Unsupported("round takes a constant number of digits from 0 to 15")
    return numbers.rounded(here.code, value, int(places)) if value.kind in FLOATS else value


@defines(round)
def _round(here: Call, number: Value, ndigits: Value = NONE) -> Value:
    return (
        _rounded("rint", here, number) if ndigits == NONE else round_to(here, here.at.number(number), ndigits)
    )


def real_function(name: str, here: Call, given: Value, /) -> Scalar:
    code, value = here.code, here.at.number(given)
    if name.startswith(("sqrt", "log")) and not code.trusted:
        code.require(
            numbers.negation(code, numbers.compare(code, "lt" if name == "sqrt" else "le", value, ZERO))
        )
    found = numbers.call(code, name, value)
    return numbers.finite_unless(code, found, value) if name == "exp" else found


def classify(name: str, here: Call, given: Value, /) -> Scalar:
    code, value = here.code, here.at.number(given)
    if name == "isnan":
        return numbers.plain(numbers.compare(code, "ne", value, value))
    size = numbers.call(code, "fabs", value)
    return numbers.compare(code, "lt" if name == "isfinite" else "eq", size, constant(math.inf))


def _hypot(here: Call, *sides: Value) -> Value:
    origin = Tuple((ZERO,) * len(sides))
    return here.run(folds.distance, Tuple(sides), origin)


for _name in ("floor", "ceil"):
    defines(getattr(math, _name))(partial(_rounded, _name))
REAL_FUNCTIONS = ("sqrt", "exp", "log", "log2", "log10", "fabs")
for _name in REAL_FUNCTIONS:
    defines(getattr(math, _name))(partial(real_function, _name))
for _name in ("isnan", "isinf", "isfinite"):
    defines(getattr(math, _name))(partial(classify, _name))
for _type in (
    np.int8,
    np.int16,
    np.int32,
    np.int64,
    np.uint8,
    np.uint16,
    np.uint32,
    np.uint64,
    np.float64,
    np.bool_,
):
    defines(_type)(partial(cast, _type))


@defines(math.log)
def _log(here: Call, x: Value, base: Value = NONE, /) -> Value:
    found = real_function("log", here, x)
    return (
        found
        if base == NONE
        else numbers.binary(here.code, "truediv", found, real_function("log", here, base))
    )


defines(math.trunc)(partial(cast, int))
defines(math.hypot)(_hypot)
defines(math.dist)(by_prelude(folds.distance))
defines(math.prod)(by_prelude(folds.product))
defines(pow)(lambda here, a, b, /: power(here, here.at.number(a), here.at.number(b)))
defines(math.pow)(lambda here, a, b, /: power(here, cast(float, here, a), numbers.plain(here.at.number(b))))
defines(divmod)(
    lambda here, a, b, /: Tuple(
        tuple(
            numbers.binary(here.code, name, here.at.number(a), here.at.number(b))
            for name in ("floordiv", "mod")
        )
    )
)
