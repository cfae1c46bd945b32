"""Python's arithmetic. In users' code, what would raise or leave 64 bits is a failed check."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from compiler.frontend.values import common, narrowest
from compiler.ir import (
    ADDRESS,
    BOOL,
    EXACT,
    FLOATS,
    INEXACT,
    INT,
    NARROW,
    NUMBER,
    ONE,
    OVERFLOW,
    REAL,
    WORD,
    ZERO,
    Builder,
    Kind,
    Scalar,
    Unsupported,
    constant,
)

_PYTHON: dict[str, Callable[..., float]] = {
    name.rstrip("_"): getattr(operator, name)
    for name in [
        "add",
        "sub",
        "mul",
        "truediv",
        "floordiv",
        "mod",
        "and_",
        "or_",
        "xor",
        "lshift",
        "rshift",
        "pow",
        "lt",
        "le",
        "gt",
        "ge",
        "eq",
        "ne",
    ]
}
_BITWISE = ("and", "or", "xor", "lshift", "rshift")


def literal(code: Builder, number: float, numpy: bool | None = False) -> Scalar:
    """An integer that does not fit 64 bits can only serve as a bound, and is held as a float."""
    if isinstance(number, int) and abs(number) >= EXACT and not code.trusted:
        code.huge = True
        if not -(2**63) <= number < 2**63:
            if number.bit_length() > 1000:
                code.fail(OVERFLOW)
            return Scalar(NUMBER, None, float(number), numpy)
    return constant(number, numpy)


def convert(code: Builder, value: Scalar, kind: Kind) -> Scalar:
    """As C converts, but an integer may not lose digits to a name that also holds floats."""
    if value.kind is kind:
        return value
    if value.kind in FLOATS and kind in FLOATS:
        return value._replace(kind=kind)
    if kind is BOOL:
        return compare(code, "ne", value, ZERO)
    checked = code.guarded or not code.trusted
    if value.constant is not None and (
        kind in FLOATS or value.kind not in FLOATS or abs(value.constant) < 2**63
    ):
        known = float(value.constant) if kind in FLOATS else int(value.constant)
        if kind is WORD:
            known %= 2**64
        elif value.kind is WORD and kind is INT and known >= 2**63:
            known -= 2**64
        return Scalar(kind, None, known, value.numpy, value.narrow)
    if value.kind in FLOATS and checked:
        code.require(compare(code, "lt", call(code, "fabs", value), constant(2.0**63)), OVERFLOW)
    if kind is NUMBER and value.kind is INT and checked and not code.huge:
        shifted = code.emit("add", INT, value, constant(EXACT))
        code.require(code.emit("below", BOOL, shifted, constant(2 * EXACT)), INEXACT)
    converted = code.emit("convert", kind, value, numpy=value.numpy)
    if kind is NUMBER and value.kind is INT and checked and code.huge:
        code.require(compare(code, "eq", code.emit("convert", INT, converted), value), INEXACT)
    return converted._replace(narrow=value.narrow)


def whole(code: Builder, value: Scalar) -> Scalar:
    """For an index, a size or a bit operation."""
    if value.kind is REAL:
        code.fail()
    converted = convert(code, value, INT)
    if value.kind is NUMBER:
        code.require(compare(code, "eq", converted, value))
    return converted


def plain(value: Scalar) -> Scalar:
    """As Python's own number."""
    return Scalar(value.kind, value.register, value.constant)


def within(code: Builder, value: Scalar, dtype: np.dtype) -> None:
    for name, bound in (("ge", np.iinfo(dtype).min), ("le", np.iinfo(dtype).max)):
        if abs(bound) < 2**63 - 1:
            code.require(compare(code, name, value, constant(int(bound))), NARROW)


def _narrow_type(a: Scalar, b: Scalar) -> np.dtype | None:
    """That of NumPy's result, or the narrowest that it may be."""
    if a.narrow is None and b.narrow is None:
        return None
    if any(each.kind is REAL or (each.numpy and each.narrow is None and each.kind is INT) for each in (a, b)):
        return None
    if a.numpy and b.numpy and a.narrow is not None and b.narrow is not None:
        return None if (wider := np.promote_types(a.narrow, b.narrow)) == np.int64 else wider
    return narrowest(a, b)


def _still_exact(code: Builder, found: Scalar, a: Scalar, b: Scalar) -> None:
    """A large result is right only if Python has floats too, as a fraction or a large operand shows."""
    fine = code.block()
    large = code.branch(compare(code, "lt", call(code, "fabs", found), constant(float(EXACT))), likely=True)
    code.do("jump", detail=fine)
    code.current = large
    signs = [negation(code, is_finite(code, found))]
    for each in (a, b):
        signs.append(compare(code, "ne", call(code, "floor", each), each))
        if not code.huge:
            signs.append(compare(code, "ge", call(code, "fabs", each), constant(float(EXACT))))
    code.require(reduce(partial(code.emit, "or", BOOL), signs), INEXACT)
    code.do("jump", detail=fine)
    code.current = fine


def _origin(a: Scalar, b: Scalar) -> bool | None:
    return True if a.numpy or b.numpy else None if None in (a.numpy, b.numpy) else False


def _alike(code: Builder, a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    if a.kind is b.kind is INT:
        return a, b
    kinds = a.kind, b.kind
    kind = next((each for each in (REAL, NUMBER, WORD) if each in kinds), INT)
    return convert(code, a, kind), convert(code, b, kind)


def compare(code: Builder, name: str, a: Scalar, b: Scalar) -> Scalar:
    if a.constant is not None and b.constant is not None:
        return constant(_PYTHON[name](a.constant, b.constant), _origin(a, b))
    a, b = (each._replace(kind=REAL) if each.kind is NUMBER else each for each in (a, b))
    return code.emit(name, BOOL, *_alike(code, a, b), numpy=_origin(a, b))


def select(code: Builder, condition: Scalar, a: Scalar, b: Scalar) -> Scalar:
    if condition.constant is not None:
        return a if condition.constant else b
    either = common(a, b)
    a, b = convert(code, a, either.kind), convert(code, b, either.kind)
    return either._replace(register=code.emit("select", either.kind, condition, a, b).register)


def extreme(code: Builder, name: str, a: Scalar, b: Scalar) -> Scalar:
    """`min` for "lt" and `max` for "gt". Of equals, the first."""
    return select(code, compare(code, name, b, a), b, a)


def negation(code: Builder, value: Scalar) -> Scalar:
    return binary(code, "xor", convert(code, value, BOOL), constant(True))._replace(numpy=False)


def minus(code: Builder, value: Scalar) -> Scalar:
    if value.kind in FLOATS:
        if value.constant is not None:
            return value._replace(constant=-value.constant)
        return value._replace(register=code.emit("mul", value.kind, value, constant(-1.0)).register)
    return binary(code, "sub", ZERO, value)


def call(code: Builder, name: str, *given: Scalar) -> Scalar:
    """A function of C's library, on floats."""
    return code.emit("call", REAL, *(convert(code, each, REAL) for each in given), detail=name)


def is_finite(code: Builder, value: Scalar) -> Scalar:
    return compare(code, "lt", call(code, "fabs", value), constant(math.inf))


def exact(code: Builder, name: str, a: Scalar, b: Scalar) -> Scalar:
    """Sums and products of sizes and counters, which cannot overflow."""
    if a.constant is not None and b.constant is not None:
        return constant(_PYTHON[name](a.constant, b.constant))
    neutral = name == "mul"
    if b.constant == neutral or (a.constant == neutral and name != "sub"):
        return plain(a if b.constant == neutral else b)
    return code.emit(name, INT, a, b, detail="exact")


def binary(code: Builder, name: str, a: Scalar, b: Scalar) -> Scalar:
    """Any operator but a power."""
    numpy = _origin(a, b)
    if a.kind is b.kind is BOOL:
        if name == "add" and numpy is None:
            raise Unsupported("True + True is 2 in Python and True in NumPy; write int() around one")
        if numpy and name == "sub":
            code.fail()
        name = {"add": "or", "mul": "and"}.get(name, name) if numpy else name
        if name in _BITWISE[:3]:
            if a.constant is not None and b.constant is not None:
                return constant(_PYTHON[name](a.constant, b.constant), numpy)
            return code.emit(name, BOOL, a, b, numpy=numpy)
    narrow = None if name == "truediv" or code.trusted else _narrow_type(a, b)
    if name in _BITWISE and WORD not in (a.kind, b.kind):
        a, b = whole(code, a), whole(code, b)
    found = _arithmetic(code, name, *_alike(code, a, b), numpy)
    if narrow is not None:
        for each in (found, *(each for each in (a, b) if each.narrow is None)):
            within(code, each, narrow)
    return found._replace(numpy=numpy, narrow=narrow)


def _arithmetic(code: Builder, name: str, a: Scalar, b: Scalar, numpy: bool | None) -> Scalar:
    checked = not code.trusted
    if name in ("truediv", "floordiv", "mod") and checked:
        code.require(compare(code, "ne", b, ZERO))
    if "shift" in name and checked:
        code.require(compare(code, "ge", b, ZERO))
    known = a.constant is not None and b.constant is not None and a.kind in (INT, REAL)
    if (
        known
        and (b.constant or name in ("add", "sub", "mul"))
        and not ("shift" in name and (b.constant or 0) > 999)
    ):
        return literal(code, _PYTHON[name](a.constant, b.constant))
    if name == "truediv":
        return code.emit("div", REAL, convert(code, a, REAL), convert(code, b, REAL))
    if name in ("floordiv", "mod"):
        return (_divide_floats if a.kind in FLOATS else _divide)(code, a, b)[name == "mod"]
    if "shift" in name:
        return _shift(code, name, a, b, numpy)
    if a.kind is INT and name not in _BITWISE:
        if checked:  # passes/overflow.py drops most of these.
            code.require(code.emit("fits", BOOL, a, b, detail=name), OVERFLOW)
        return code.emit(name, INT, a, b, detail="exact")
    found = code.emit(name, a.kind, a, b)
    if a.kind is NUMBER and checked:
        _still_exact(code, found, a, b)
    return found


def _shift(code: Builder, name: str, a: Scalar, b: Scalar, numpy: bool | None) -> Scalar:
    if code.trusted:
        return code.emit(name, a.kind, a, b)
    count = extreme(code, "lt", b, constant(63))
    if name == "rshift":
        return code.emit(name, INT, a, count)
    shifted = select(code, compare(code, "gt", b, count), ZERO, code.emit(name, INT, a, count))
    if not numpy:  # NumPy drops the bits that leave, and Python keeps them.
        code.require(compare(code, "eq", code.emit("rshift", INT, shifted, count), a), OVERFLOW)
    return shifted


def _other_sign(code: Builder, rest: Scalar, divisor: Scalar) -> Scalar:
    signs = (compare(code, "lt", each, ZERO) for each in (rest, divisor))
    return binary(code, "and", compare(code, "ne", rest, ZERO), binary(code, "xor", *signs))


def _divide(code: Builder, a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    """The processor rounds toward zero, and Python down."""
    if b.constant and (size := int(b.constant)) > 0 and not size & (size - 1):
        bits, mask = (b._replace(constant=each) for each in (size.bit_length() - 1, size - 1))
        return code.emit("rshift", a.kind, a, bits), code.emit("and", a.kind, a, mask)
    if not code.trusted and b.constant in (None, -1):
        lowest = compare(code, "eq", a, constant(-(2**63)))
        code.require(
            negation(code, binary(code, "and", lowest, compare(code, "eq", b, constant(-1)))), OVERFLOW
        )
    quotient, rest = code.emit("div", a.kind, a, b), code.emit("rem", a.kind, a, b)
    if a.kind is WORD:
        return quotient, rest
    below = _other_sign(code, rest, b)
    return exact(code, "sub", quotient, convert(code, below, INT)), exact(
        code, "add", rest, select(code, below, b, ZERO)
    )


def _divide_floats(code: Builder, a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    """Step by step as Python does, so that the bits are the same."""
    kind, a, b = a.kind, convert(code, a, REAL), convert(code, b, REAL)
    rest = call(code, "fmod", a, b)
    quotient, below = code.emit("div", REAL, binary(code, "sub", a, rest), b), _other_sign(code, rest, b)
    quotient = select(code, below, binary(code, "sub", quotient, ONE), quotient)
    rest = call(code, "copysign", select(code, below, binary(code, "add", rest, b), rest), b)
    floor = call(code, "floor", quotient)
    rounded_off = compare(code, "gt", binary(code, "sub", quotient, floor), constant(0.5))
    return select(code, rounded_off, binary(code, "add", floor, ONE), floor)._replace(
        kind=kind
    ), rest._replace(kind=kind)


def finite_unless(code: Builder, found: Scalar, *given: Scalar) -> Scalar:
    """Python raises where finite numbers give an infinity or a NaN."""
    allowed = is_finite(code, found)
    for each in given:
        allowed = binary(code, "or", allowed, negation(code, is_finite(code, each)))
    if not code.trusted:
        code.require(allowed)
    return found


def rounded(code: Builder, value: Scalar, digits: int) -> Scalar:
    """`round(value, digits)`. NumPy rounds the scaled number, and Python the exact product."""
    scale, real = constant(10.0**digits), convert(code, value, REAL)
    nearest = call(code, "rint", scaled := code.emit("mul", REAL, real, scale))
    if value.numpy:
        return value._replace(register=code.emit("div", REAL, nearest, scale).register, constant=None)
    lost = call(code, "fma", real, scale, minus(code, scaled))
    tied = compare(code, "eq", call(code, "fabs", code.emit("sub", REAL, scaled, nearest)), constant(0.5))
    broken = code.emit("and", BOOL, tied, compare(code, "ne", lost, ZERO))
    if value.numpy is None:
        cause = "NumPy and Python round this tie differently; write float() around it"
        away = compare(
            code,
            "eq",
            call(code, "copysign", ONE, lost),
            call(code, "copysign", ONE, code.emit("sub", REAL, scaled, nearest)),
        )
        code.require(negation(code, code.emit("and", BOOL, broken, away)), cause)
    toward = code.emit("add", REAL, scaled, call(code, "copysign", constant(0.5), lost))
    found = code.emit("div", REAL, select(code, broken, toward, nearest), scale)
    small = compare(code, "lt", call(code, "fabs", scaled), constant(2.0**52))
    return select(code, small, found, real)._replace(kind=value.kind, numpy=value.numpy)


def product(code: Builder, sizes: tuple[Scalar, ...]) -> Scalar:
    return reduce(partial(exact, code, "mul"), sizes, ONE)


def packed(code: Builder, shape: tuple[Scalar, ...], step: int) -> tuple[Scalar, ...]:
    """The strides of an array without gaps."""
    return tuple(product(code, (constant(step), *shape[axis + 1 :])) for axis in range(len(shape)))


def moved(code: Builder, address: Scalar, steps: Scalar, stride: Scalar) -> Scalar:
    distance = exact(code, "mul", steps, stride)
    return address if distance.constant == 0 else code.emit("offset", ADDRESS, address, distance)
