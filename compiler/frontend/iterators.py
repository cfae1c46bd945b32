"""Loops over anything, and generator expressions."""

import ast
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from compiler.frontend import arrays, dicts, lists, objects, slices, strings
from compiler.frontend.numbers import compare, exact, select
from compiler.frontend.prelude import sequences
from compiler.frontend.registry import defines
from compiler.frontend.scopes import Call, Scopes
from compiler.frontend.sources import assigned_in
from compiler.frontend.types import HAS_LARGE
from compiler.frontend.values import (
    POISON,
    Array,
    Frame,
    Indexed,
    Label,
    List,
    Loop,
    Once,
    Range,
    Stream,
    Tuple,
    Union,
    Value,
    describe,
    is_text,
    leaves,
    pattern,
    scalar,
)
from compiler.ir import LARGE, ONE, TRUE, ZERO, Scalar, Unreachable, Unsupported, constant

Comprehension = ast.GeneratorExp | ast.ListComp | ast.SetComp | ast.DictComp
_LONG_RANGE = "a range has a vast end"


def _use(at: Scopes, value: Indexed | Stream) -> None:
    if value.once:
        if value.once.used or value.once.loops != at.loops:
            raise Unsupported(
                "an iterator may be used a second time here, when it is used up; make a list of it"
            )
        value.once.used = True


def tuple_item(at: Scopes, items: Sequence[Value], index: Scalar) -> Value:
    """For an index that is known to be in range."""
    if index.constant is not None:
        return items[int(index.constant)]
    found = items[-1] if items else at.code.fail()
    if all(isinstance(each, Scalar) for each in items):
        for place, each in enumerate(items[:-1]):
            found = select(
                at.code, compare(at.code, "eq", index, constant(place)), scalar(each), scalar(found)
            )
        return found

    def pick(place: int) -> Value:
        if place + 1 == len(items):
            return items[place]
        holds = compare(at.code, "eq", index, constant(place))
        return at.either(holds, lambda: items[place], lambda: pick(place + 1))

    return pick(0)


def is_sequence(value: Value) -> bool:
    return isinstance(value, List | Tuple | Array | Range)


def runs_itself(value: Value) -> bool:
    """Whether it can only be looped over, and not read by position."""
    if isinstance(value, Stream) and value.view:
        value = value.view[0]
    if dicts.is_table(value):
        return value.type.has(dicts.DELETES) or not dicts.has_order(value)
    return isinstance(value, Stream) or (isinstance(value, Union) and any(map(runs_itself, value.options)))


def indexed(here: Call, value: Value) -> Indexed:
    at, code, _ = here
    match value:
        case Indexed():
            _use(at, value)
            return replace(value, once=None)
        case Tuple(items):
            # A short one is unrolled, and so is one whose items differ in type.
            alike = (
                len(items) > 2 and code.guarded and leaves(items[0]) and len(set(map(pattern, items))) == 1
            )
            return Indexed(constant(len(items)), partial(tuple_item, at, items), items, unrolled=not alike)
        case List():
            return lists.indexed(at, value)
        case Array():
            return Indexed(value.shape[0], lambda i: arrays.read(code, arrays.part(code, value, i)), (value,))
        case Range(items):
            start, count, step = map(scalar, items)
            long = (
                any(map(at.types.knows, (HAS_LARGE, _LONG_RANGE)))
                if count.constant is None
                else count.constant > LARGE
            )
            return Indexed(
                count,
                lambda index: exact(code, "add", start, exact(code, "mul", index, step)),
                open_ended=not code.trusted and long,
            )
        case Stream(view=(table, which)):
            return dicts.in_order(here, table, which)
        case Stream():
            raise Unsupported("this iterator cannot be read in step with another; make a list of it")
        case _ if dicts.is_table(value):
            return dicts.in_order(here, value, "keys")
        case Union() if runs_itself(value):
            raise Unsupported("this may be one of several kinds of collections; make a list of it")
        case _ if is_text(value):
            codes = strings.characters(at, value)
            return Indexed(
                codes.length,
                lambda i: strings.part(here, value, lambda _: lists.of(here, [lists.get(at, codes, i)])),
            )
        case Union():

            def count_now() -> Scalar:
                return scalar(at.cases(value, lambda each: indexed(here, each).count))

            def item(index: Scalar) -> Value:
                return at.cases(value, lambda each: indexed(here, each).item(index))

            return Indexed(count_now(), item, (value,), live=count_now)
    if method := objects.special(value, "__iter__"):
        if isinstance(found := at.invoke((*here.site, "__iter__"), method, []), Indexed | Stream):
            return indexed(here, found)
        raise Unsupported("__iter__ must return iter() of a list in the language")
    if objects.special(value, "__getitem__"):
        raise Unsupported(f"{describe(value)} cannot be looped over; loop over the list that it holds")
    at.mistake(value)
    raise AssertionError


def each(at: Scopes, items: Value, loop: Loop) -> None:
    here, frame = Call(at, at.code, loop.site), at.frames[-1]
    if items == POISON:
        items = Indexed(at.integer(at.unknown()), lambda _: POISON)
    elif isinstance(items, Union) and runs_itself(items):
        at.cases(items, lambda option: each(at, option, loop))
        return
    elif dicts.is_table(items):
        items = dicts.view(at, items)
    if isinstance(items, Stream):
        _use(at, items)
        source: Stream | Indexed = items
    else:
        source = indexed(here, items)
    at.names[held := f"items {at.branches} {len(at.names)}"] = Tuple(source.holds)
    if isinstance(source, Stream):
        source.run(loop)
    elif loop.in_chunks and not (source.unrolled or source.live or source.open_ended):
        loop.in_chunks(source.count, lambda index: loop.visit(source.item(index)))
    elif not source.unrolled:
        visit = loop.visit
        at.count(
            loop.site,
            source.live or source.count,
            lambda index: visit(source.item(index)),
            loop.assigned,
            *loop.exits,
            open_ended=source.open_ended,
        )
    else:
        done: Label = []
        path = frame.path
        try:
            with suppress(Unreachable), at.nested():
                for index in map(constant, range(int(source.count.constant or 0))):
                    frame.path = (*path, index.constant)
                    if source.live:
                        at.exit_unless(compare(at.code, "lt", index, source.live()), done)
                    loop.visit(source.item(index))
                at.leave(done)
        finally:
            frame.path = path
        at.arrive(done)
    at.names.pop(held, None)


def listed(here: Call, items: Value, cls: type = list) -> List:
    if not runs_itself(items):
        return lists.collect(here, indexed(here, items), cls)
    here.run(sequences.extend, made := lists.new(here, ZERO, cls), items)
    return made


def unpacked(here: Call, value: Value, count: int) -> Sequence[Value]:
    if isinstance(value, Union):
        value = here.at.cases(value, lambda option: Tuple(tuple(unpacked(here, option, count))))
    if value == POISON:
        return [POISON] * count
    if isinstance(value, Tuple):
        return value.items if len(value.items) == count else here.code.fail()
    source = indexed(here, listed(here, value) if runs_itself(value) else value)
    length = source.live() if source.live else source.count
    here.code.require(compare(here.code, "eq", length, constant(count)))
    frame, found = here.at.frames[-1], []
    for index in range(count):
        path, frame.path = frame.path, (*frame.path, index)
        found.append(source.item(constant(index)))
        frame.path = path
    return found


def in_any_order(at: Scopes, items: Value) -> Value:
    """For a consumer whose result does not depend on the order, and which may therefore take a set."""
    if not runs_itself(items):
        return items

    def run(loop: Loop) -> None:
        effects, unordered = at.effects, at.unordered
        each(at, items, replace(loop, any_order=True))
        if at.effects > effects and at.unordered > unordered:
            raise Unsupported("a set's order could affect what this changes; loop over sorted() of it")

    return Stream(run, (items,))


def mapped(here: Call, items: Value, change: Callable[[Value], Value], *holds: Value) -> Value:
    at = here.at
    if not runs_itself(items):
        source = indexed(here, items)
        holds = (*source.holds, *holds)
        return replace(
            source, item=lambda index: change(source.item(index)), holds=holds, once=Once(at.loops)
        )
    return stream(
        at,
        lambda loop: each(at, items, replace(loop, visit=lambda item: loop.visit(change(item)))),
        items,
        *holds,
    )


def stream(at: Scopes, run: Callable[[Loop], None], *holds: Value) -> Stream:
    return Stream(run, holds, Once(at.loops))


def comprehension(at: Scopes, node: Comprehension) -> Value:
    """Its items, each made when it is asked for. Its expressions have a scope of their own."""
    clauses, here, frame = node.generators, at.here(node), at.frames[-1]
    own = frozenset(assigned_in(*(clause.target for clause in clauses)))
    scope, first = Frame(frame.function, own, here.site, parent=frame), at.value(clauses[0].iter)

    def within(depth: int, item: Value | None, work: Callable[[], Value]) -> Value:
        scope.path = (*here.site, *at.frames[-1].path[-2:])
        position = at.code.position
        with at.inside(scope):
            if item is not None:
                at.note(clauses[depth].target)
                at.assign(clauses[depth].target, item)
            found = work()
        at.code.position = position
        return found

    def element() -> Value:
        if isinstance(node, ast.DictComp):
            return Tuple((at.value(node.key), at.value(node.value)))
        return at.value(node.elt)

    def run(depth: int, items: Value, loop: Loop) -> None:
        def wanted() -> Value:
            tests = clauses[depth].ifs
            return at.test(ast.copy_location(ast.BoolOp(ast.And(), tests), tests[0])) if tests else TRUE

        def go_on() -> None:
            if depth + 1 == len(clauses):
                loop.visit(within(depth, None, element))
            else:
                run(depth + 1, within(depth, None, lambda: at.value(clauses[depth + 1].iter)), loop)

        def visit(item: Value) -> None:
            at.either(scalar(within(depth, item, wanted)), go_on)

        each(at, items, replace(loop, site=(*loop.site, id(node), depth), visit=visit))

    if len(clauses) == 1 and not clauses[0].ifs and first != POISON:
        return mapped(here, first, lambda item: within(0, item, element))
    return stream(at, partial(run, 0, first), first)


@defines(range)
def make_range(here: Call, first: Value, second: Value | None = None, third: Value = ONE, /) -> Value:
    start, stop, step = map(here.at.integer, (first if second else ZERO, second or first, third))
    here.code.require(compare(here.code, "ne", step, ZERO))
    if abs(stop.constant or 0) > LARGE:
        here.at.types.learn(_LONG_RANGE)
    return Range((start, slices.length_of(here.code, start, stop, step), step))


def flattened(here: Call, groups: Value, /) -> Value:
    at = here.at

    def run(loop: Loop) -> None:
        each(at, groups, replace(loop, site=(*loop.site, "chain"), visit=lambda items: each(at, items, loop)))

    return stream(at, run, groups)
