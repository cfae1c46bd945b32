"""The built-in iterators that are made of others: `enumerate`, `zip`, `reversed`, `map` and `filter`."""

from dataclasses import replace
from functools import partial, reduce

from compiler.frontend import dicts, lists
from compiler.frontend.iterators import each, indexed, listed, mapped, runs_itself, stream
from compiler.frontend.numbers import compare, exact, extreme
from compiler.frontend.registry import defines
from compiler.frontend.scopes import Call
from compiler.frontend.values import (
    NONE,
    POISON,
    Indexed,
    Loop,
    Once,
    Starred,
    Tuple,
    Value,
)
from compiler.ir import FALSE, ONE, ZERO, Scalar

_ACTS = "making an item changes something"


@defines(enumerate)
def _enumerate(here: Call, items: Value, /, start: Value = ZERO) -> Value:
    at, code, _ = here
    first = at.integer(start)
    if not runs_itself(items):
        inner = indexed(here, items)
        return replace(
            inner, item=lambda i: Tuple((exact(code, "add", i, first), inner.item(i))), once=Once(at.loops)
        )

    def run(loop: Loop) -> None:
        def visit(item: Value) -> None:
            code.set(counter, exact(code, "add", number := code.get(counter), ONE))
            loop.visit(Tuple((number, item)))

        code.set(counter := code.variable(first.kind), first)
        each(at, items, replace(loop, visit=visit, any_order=False))

    return stream(at, run, items)


@defines(zip)
def _zip(here: Call, first: Value, /, *others: Value, strict: Value = FALSE) -> Value:
    at, code, _ = here
    if isinstance(first, Starred):
        return _columns(here, first.items[0]) if not others else at.mistake(POISON)
    parts = [indexed(here.part(number), part) for number, part in enumerate((first, *others))]
    least = partial(reduce, partial(extreme, code, "lt"))

    def count_now() -> Scalar:
        return least(part.live() if part.live else part.count for part in parts)

    count, changes = count_now(), any(part.live for part in parts)
    for part in parts * (strict != FALSE):
        code.require(compare(code, "eq", part.count, count))
    for number, part in enumerate(parts[:-1]):
        if at.types.knows((_ACTS, here.site, number)):
            cause = "zip reads one more item than it gives, and that changes something; make a list first"
            code.require(compare(code, "le", part.count, count), cause)

    def item_of(number: int, index: Scalar) -> Value:
        effects, found = at.effects, parts[number].item(index)
        if at.effects > effects:
            at.types.learn((_ACTS, here.site, number))
        return found

    if unrolled := [part.count for part in parts if part.unrolled]:
        changes, count = changes or (count.constant is None and strict == FALSE), least(unrolled)
    return Indexed(
        count,
        lambda index: Tuple(tuple(item_of(number, index) for number in range(len(parts)))),
        tuple(parts),
        bool(unrolled),
        count_now if changes else None,
        Once(at.loops),
        all(part.open_ended for part in parts),
    )


def _columns(here: Call, rows: Value) -> Value:
    """`zip(*rows)`, for rows that are equally long."""
    at, code, _ = here
    source = lists.indexed(at, listed(here.part("rows"), rows))
    cause = "zip(*rows) needs at least one row, and rows of one length; write a loop"
    code.require(compare(code, "gt", source.count, ZERO), cause)
    top = indexed(here, source.item(ZERO))

    def cell(column: Scalar, row: Scalar) -> Value:
        cells = indexed(here, source.item(row))
        code.require(compare(code, "eq", cells.count, top.count), cause)
        return cells.item(column)

    def column(index: Scalar) -> Value:
        return lists.generate(here.part(index.constant), source.count, partial(cell, index), tuple)

    return Indexed(top.count, column, source.holds, top.unrolled, once=Once(at.loops))


@defines(reversed)
def _reversed(here: Call, items: Value, /) -> Value:
    if isinstance(items, Indexed) or dicts.is_set(items):
        here.code.fail()
    inner = indexed(here, items)
    last = exact(here.code, "sub", inner.count, ONE)
    return replace(
        inner,
        item=lambda i: inner.item(exact(here.code, "sub", last, i)),
        live=None,
        once=Once(here.at.loops),
    )


defines(iter)(lambda here, items, /: mapped(here, items, lambda item: item))


@defines(map)
def _map(here: Call, function: Value, first: Value, /, *others: Value) -> Value:
    def call(item: Value) -> Value:
        return here.at.invoke(
            here.site, function, item.items if others and isinstance(item, Tuple) else [item]
        )

    return mapped(here, _zip(here, first, *others) if others else first, call, function)


@defines(filter)
def _filter(here: Call, function: Value, items: Value, /) -> Value:
    at, _, site = here

    def run(loop: Loop) -> None:
        def visit(item: Value) -> None:
            found = item if function == NONE else at.invoke(site, function, [item])
            at.either(at.truth(site, found), lambda: loop.visit(item))

        each(at, items, replace(loop, visit=visit))

    return stream(at, run, items, function)
