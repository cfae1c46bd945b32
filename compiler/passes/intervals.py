"""Arithmetic on the least and the greatest value that an integer of 64 bits can have.

An unsigned integer is taken as the signed one with the same bits, and a truth value as 0 or 1.
"""

import numpy as np

from compiler.ir import Interval

LEAST, GREATEST = -(2**63), 2**63 - 1
ANY: Interval = LEAST, GREATEST
NOTHING: Interval = GREATEST, LEAST
EITHER: Interval = 0, 1
COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne", "below")
NEGATED = dict(zip(COMPARISONS, ("ge", "gt", "le", "lt", "ne", "eq", "not below"), strict=True))
MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}


def is_empty(a: Interval) -> bool:
    return a[0] > a[1]


def union(a: Interval, b: Interval) -> Interval:
    return min(a[0], b[0]), max(a[1], b[1])


def intersection(a: Interval, b: Interval) -> Interval:
    low, high = max(a[0], b[0]), min(a[1], b[1])
    return (low, high) if low <= high else NOTHING


def is_within(a: Interval, b: Interval) -> bool:
    return b[0] <= a[0] and a[1] <= b[1]


def of_type(dtype: np.dtype) -> Interval:
    if dtype.kind == "b":
        return EITHER
    bits = 8 * dtype.itemsize
    return (0, 2**bits - 1) if dtype.kind == "u" and bits < 64 else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


def given(a: Interval, relation: str, b: Interval) -> Interval:
    """What is left of `a` if it has this relation to a value in `b`."""
    if is_empty(b):
        return NOTHING
    match relation:
        case "lt" | "le":
            return intersection(a, (LEAST, b[1] - (relation == "lt")))
        case "gt" | "ge":
            return intersection(a, (b[0] + (relation == "gt"), GREATEST))
        case "eq":
            return intersection(a, b)
        case "ne" if b[0] == b[1]:
            return intersection(a, (a[0] + (a[0] == b[0]), a[1] - (a[1] == b[0])))
        case "below" if b[0] >= 0:
            return intersection(a, (0, b[1] - 1))
        case "not below" if b[0] >= 0:
            return union(intersection(a, (LEAST, -1)), intersection(a, (b[0], GREATEST)))
    return a


def compared(relation: str, a: Interval, b: Interval) -> Interval:
    return int(is_empty(given(a, NEGATED[relation], b))), int(not is_empty(given(a, relation, b)))


def _of_bits(name: str, a: Interval, b: Interval) -> Interval:
    if a[0] == a[1] and b[0] == b[1]:
        value = a[0] & b[0] if name == "and" else a[0] | b[0] if name == "or" else a[0] ^ b[0]
        return value, value
    if name == "and" and (unsigned := [each[1] for each in (a, b) if each[0] >= 0]):
        return 0, min(unsigned)
    top = 1 << max(max(each, ~each).bit_length() for each in (*a, *b))
    if min(a[0], b[0]) < 0:
        return -top, top - 1
    return max(a[0], b[0]) * (name == "or"), top - 1


def result(name: str, a: Interval, b: Interval) -> Interval:
    """Of an operator on integers without a limit. A quotient is rounded toward zero."""
    match name:
        case "add":
            return a[0] + b[0], a[1] + b[1]
        case "sub":
            return a[0] - b[1], a[1] - b[0]
        case "and" | "or" | "xor":
            return _of_bits(name, a, b)
        case "mul":
            corners = [x * y for x in a for y in b]
        case "lshift" | "rshift" if is_within(b, (0, 63)):
            corners = [x << y if name == "lshift" else x >> y for x in a for y in b]
        case "div" if b[0] > 0:
            corners = [x // y if x >= 0 else -(-x // y) for x in a for y in b]
        case "rem" if b[0] > 0:
            if a[0] == a[1] >= 0 and b[0] == b[1]:
                return a[0] % b[0], a[0] % b[0]
            return max(min(a[0], 0), 1 - b[1]), min(max(a[1], 0), b[1] - 1)
        case _:
            return ANY
    return min(corners), max(corners)
