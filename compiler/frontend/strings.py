"""Strings. In memory, one is its hash, its length and its code points.

One that is computed is only built if something reads it, so a label costs nothing.
"""

import re
import string
from collections.abc import Callable, Sequence
from functools import partial

from compiler.frontend import lists
from compiler.frontend.hashing import STRING_BASE
from compiler.frontend.memory import WORD_BYTES
from compiler.frontend.numbers import compare, exact, moved
from compiler.frontend.prelude import sequences, strings
from compiler.frontend.regions import Home
from compiler.frontend.scopes import Call, Scopes
from compiler.frontend.values import (
    POISON,
    List,
    Names,
    Static,
    Text,
    Tuple,
    Value,
    describe,
    is_text,
    scalar,
)
from compiler.ir import BOOL, FALSE, INT, NULL, ONE, TRUE, ZERO, Scalar, Unsupported, constant

Piece = tuple[Value, str | None]  # A value and its format, which is None if that is not a constant.
_READ = "a string is read"
_HEADER = constant(2)


def _read(at: Scopes, value: Value) -> Text:
    value = at.narrowed(value, is_text)
    if isinstance(value, Static):
        return at.text(str(value.thing))
    if not isinstance(value, Text):
        raise Unsupported(f"a string is needed here, not {describe(value)}")
    for site in value.sites:
        at.types.learn((_READ, site))
    return value


def _word(at: Scopes, text: Text, word: Scalar) -> Scalar:
    address = moved(at.code, text.address, word, WORD_BYTES)
    return scalar(at.memory.load(address, Scalar(INT), Home(f"text{word.constant}", not text.sites)))


def hashed(at: Scopes, value: Value) -> Scalar:
    return _word(at, _read(at, value), ZERO)


def characters(at: Scopes, value: Value) -> List:
    text = _read(at, value)
    return List(moved(at.code, text.address, _HEADER, WORD_BYTES), _word(at, text, ONE), at.types.characters)


def string_of(here: Call, codes: List) -> Text:
    at, code, site = here
    length = lists.length(at, codes)
    text = Text(at.memory.allocate(exact(code, "add", length, _HEADER)), frozenset([site]))
    at.types.learn((_READ, site))
    own, hash_so_far = (
        List(moved(code, text.address, _HEADER, WORD_BYTES), length, at.types.characters),
        code.variable(INT),
    )

    def take(index: Scalar) -> None:
        lists.put(at, own, index, point := scalar(lists.get(at, codes, index)))
        scaled = code.emit("mul", INT, code.get(hash_so_far), constant(STRING_BASE))
        code.set(hash_so_far, code.emit("add", INT, scaled, point))

    code.set(hash_so_far, ZERO)
    at.count((*site, "copy"), length, take)
    for word, value in enumerate((code.get(hash_so_far), length)):
        address = moved(code, text.address, constant(word), WORD_BYTES)
        at.memory.store(address, value, Scalar(INT), Home(f"text{word}"))
    return text


def equal(here: Call, a: Value, b: Value) -> Scalar:
    at, code, _ = here
    if isinstance(a, Static) and isinstance(b, Static):
        return constant(a == b)
    a, b = _read(at, a), _read(at, b)
    same = code.emit("eq", BOOL, a.address, b.address)
    if not a.sites and not b.sites:  # Each frozen string is in memory once.
        return same
    alike = compare(code, "eq", hashed(at, a), hashed(at, b))
    return scalar(
        at.either(
            same, lambda: TRUE, lambda: at.either(alike, lambda: here.run(strings.same, a, b), lambda: FALSE)
        )
    )


def lazily(here: Call, write: Callable[[List], object]) -> Text:
    """The string that `write` adds to a list of code points, if anything reads it."""
    if not here.at.types.knows((_READ, here.site)):
        return Text(NULL, frozenset([here.site]))
    write(buffer := lists.new(here.part("buffer"), ZERO))
    return string_of(here, buffer)


def _add(here: Call, buffer: List, spec: str | None, value: Value) -> None:
    width = re.fullmatch(r"(0\d+)?d?", spec) if spec is not None else None
    if is_text(value) and spec in ("", "s"):
        here.run(strings.add_text, buffer, value)
    elif isinstance(value, Scalar) and value.kind is INT and width:
        here.run(strings.add_integer, buffer, value, constant(int(width[1] or 0)))
    elif value == Static(None) and spec == "":
        here.run(strings.add_text, buffer, Static("None"))
    else:
        raise Unsupported(
            f"this string is read, and has {describe(value)} or a format in it; use integers and strings, "
            "or a tuple as the key"
        )


def formatted(here: Call, pieces: Sequence[Piece]) -> Value:
    if all(isinstance(value, Static) and is_text(value) and spec == "" for value, spec in pieces):
        return Static("".join(str(value.thing) for value, _ in pieces if isinstance(value, Static)))
    if any(value == POISON for value, _ in pieces):
        return POISON

    def write(buffer: List) -> None:
        for number, (value, spec) in enumerate(pieces):
            if value != Static(""):
                here.at.cases(value, partial(_add, here.part(number), buffer, spec))

    return lazily(here, write)


def unreadable(here: Call, what: str) -> Text:
    """A string that can only be a label."""

    def write(_: List) -> None:
        raise Unsupported(
            f"this string is read, and {what} is not in the language; use an f-string of integers"
        )

    return lazily(here, write)


def by_format(here: Call, template: Value, given: Sequence[Value], named: Names) -> Value:
    """`template.format(...)`."""
    if not isinstance(template, Static):
        return unreadable(here, "a format that is not a constant")
    pieces: list[Piece] = []
    following = iter(range(len(given) + 1))
    for text, name, spec, conversion in string.Formatter().parse(str(template.thing)):
        pieces.append((Static(text), ""))
        if name is None:
            continue
        if conversion or not re.fullmatch(r"\w*", name):
            return unreadable(here, "this format")
        index = int(name) if name.isdigit() else None if name else next(following)
        value = named.get(name) if index is None else given[index] if index < len(given) else None
        pieces.append((value or here.code.fail(), spec))
    return formatted(here, pieces)


def by_percent(here: Call, template: Value, given: Value) -> Value:
    values = given.items if isinstance(given, Tuple) else (given,)
    parts = re.split(r"%(s|(?:0\d+)?d)", str(template.thing)) if isinstance(template, Static) else ["%"]
    if "%" in "".join(parts) or len(parts) != 2 * len(values) + 1:
        return unreadable(here, "this format")
    pieces: list[Piece] = [(Static(parts[0]), "")]
    for value, spec, text in zip(values, parts[1::2], parts[2::2], strict=True):
        pieces += [(value, spec.replace("s", "")), (Static(text), "")]
    return formatted(here, pieces)


def part(here: Call, text: Value, select: Callable[[List], List]) -> Text:
    return lazily(
        here, lambda buffer: here.run(sequences.extend_by_list, buffer, select(characters(here.at, text)))
    )
