"""Functions of `math` that are no instruction of a processor's."""

import math
from collections.abc import Iterable

from compiler.frontend.registry import stands_for
from compiler.intrinsics import as_index, fail


@stands_for(math.isclose)
def isclose(a: float, b: float, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    if rel_tol < 0 or abs_tol < 0:
        fail()
    x, y = float(a), float(b)
    if x == y or not (math.isfinite(x) and math.isfinite(y)):
        return x == y
    return bool(abs(x - y) <= max(rel_tol * max(abs(x), abs(y)), abs_tol))


@stands_for(math.gcd)
def gcd(a: int, b: int, /) -> int:
    x, y = abs(as_index(a)), abs(as_index(b))
    while y:
        x, y = y, x % y
    return x


@stands_for(math.lcm)
def lcm(a: int, b: int, /) -> int:
    return abs(as_index(a) // max(gcd(a, b), 1) * as_index(b))


@stands_for(math.factorial)
def factorial(n: int, /) -> int:
    if n < 0:
        fail()
    return math.prod(range(2, n + 1))


@stands_for(math.comb)
def comb(n: int, k: int, /) -> int:
    if n < 0 or k < 0:
        fail()
    found = int(k <= n)
    for taken in range(min(k, n - k)):
        shared = gcd(found, taken + 1)  # So that no product is larger than the result.
        found = found // shared * ((as_index(n) - taken) // ((taken + 1) // shared))
    return found


def _two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and exactly what it lacks (Knuth)."""
    rounded = a + b
    part = rounded - a
    return rounded, (a - (rounded - part)) + (b - part)


@stands_for(math.fsum)
def fsum(items: Iterable[float], /) -> float:
    """The exact sum is held as floats of rising size whose bits do not overlap (Shewchuk 1997)."""
    parts, unbounded = [0.0], 0.0
    for item in items:
        if not math.isfinite(carried := float(item)):
            unbounded += carried
            continue
        kept = 0
        for at in range(len(parts)):
            carried, parts[kept] = _two_sum(carried, parts[at])
            kept += parts[kept] != 0
        del parts[kept:]
        parts.append(carried)
    found, lacking = 0.0, 0.0
    while parts and not lacking:
        found, lacking = _two_sum(found, parts.pop())
    if math.isnan(unbounded) or not math.isfinite(found):
        fail()
    is_past_half = len(parts) > 0 and (parts[-1] < 0) == (lacking < 0)
    if is_past_half and (found + 2 * lacking) - found == 2 * lacking:  # It was rounded as a tie, and is none.
        found += 2 * lacking
    return found + unbounded
