"""Strings, as lists of code points."""

from compiler.frontend.prelude.sequences import append, equal, extend_by_list
from compiler.intrinsics import characters, checked_product, checked_sum, fail, new_list, string_of

Characters = list[int]
_MINUS, _ZERO = ord("-"), ord("0")
SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))  # Unicode has none further on.


def same(a: str, b: str) -> bool:
    return equal(characters(a), characters(b))


def add_text(buffer: Characters, text: str) -> None:
    extend_by_list(buffer, characters(text))


def add_integer(buffer: Characters, number: int, width: int) -> None:
    """With zeros in front, up to `width`."""
    if number < 0:
        append(buffer, _MINUS)
    first, rest = len(buffer), abs(number)
    while rest or len(buffer) - first < max(width - (number < 0), 1):
        append(buffer, _ZERO + rest % 10)
        rest //= 10
    last = len(buffer) - 1
    while first < last:
        buffer[first], buffer[last] = buffer[last], buffer[first]
        first, last = first + 1, last - 1


def add_joined(buffer: Characters, separator: str, texts: list[str]) -> None:
    for at, text in enumerate(texts):
        if at:
            add_text(buffer, separator)
        add_text(buffer, text)


def integer_of(text: str) -> int:
    """Of digits alone, with any minus sign."""
    codes, found = characters(text), 0
    negative = len(codes) > 0 and codes[0] == _MINUS
    if len(codes) == negative:
        fail()
    for at in range(negative, len(codes)):
        if not _ZERO <= codes[at] <= _ZERO + 9:
            fail()
        found = checked_sum(checked_product(found, 10), codes[at] - _ZERO)
    return -found if negative else found


def _is_at(codes: Characters, part: Characters, start: int) -> bool:
    if start < 0 or start + len(part) > len(codes):
        return False
    return all(codes[start + at] == part[at] for at in range(len(part)))


def startswith(text: str, prefix: str) -> bool:
    return _is_at(characters(text), characters(prefix), 0)


def endswith(text: str, suffix: str) -> bool:
    return _is_at(characters(text), characters(suffix), len(text) - len(suffix))


def find(text: str, part: str) -> int:
    for start in range(len(text) + 1):
        if _is_at(characters(text), characters(part), start):
            return start
    return -1


def split(text: str, sep: str) -> list[str]:
    codes, separator, parts = characters(text), characters(sep), new_list(0)
    if not separator:
        fail()
    start = at = 0
    while at <= len(codes):
        if at == len(codes) or _is_at(codes, separator, at):
            append(parts, string_of([codes[each] for each in range(start, at)]))
            start = at = at + len(separator)
        else:
            at += 1
    return parts


def add_stripped(buffer: Characters, text: str, chars: str, *, left: bool, right: bool) -> None:
    codes, start, stop = characters(text), 0, len(text)
    while left and start < stop and codes[start] in characters(chars):
        start += 1
    while right and start < stop and codes[stop - 1] in characters(chars):
        stop -= 1
    for at in range(start, stop):
        append(buffer, codes[at])


def add_replaced(buffer: Characters, text: str, old: str, new: str, /) -> None:
    codes, at = characters(text), 0
    while at <= len(codes):
        if is_found := _is_at(codes, characters(old), at):
            add_text(buffer, new)
        if is_found and len(old):
            at += len(old)
        else:
            if at < len(codes):
                append(buffer, codes[at])
            at += 1
