"""The functions of `itertools`."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

from compiler.frontend import lists
from compiler.frontend.iterators import (
    each,
    flattened,
    indexed,
    listed,
    make_range,
    mapped,
    runs_itself,
    stream,
)
from compiler.frontend.numbers import binary, compare, exact, extreme
from compiler.frontend.prelude import sequences
from compiler.frontend.registry import defines
from compiler.frontend.scopes import Call
from compiler.frontend.values import (
    MUTATED,
    NONE,
    Array,
    Indexed,
    List,
    Loop,
    Once,
    Range,
    Starred,
    Tuple,
    Union,
    Value,
    scalar,
)
from compiler.ir import ONE, TRUE, ZERO, Scalar, Unsupported, constant

_ENDLESS = constant(2**62)

defines(itertools.chain.from_iterable)(flattened)


def _after(here: Call, first: Value, rest: Value) -> Value:
    at, code, _ = here
    if runs_itself(rest):
        return flattened(here, Tuple((Tuple((first,)), rest)))
    source = indexed(here, rest)

    def item(index: Scalar) -> Value:
        later = partial(source.item, exact(code, "sub", index, ONE))
        return at.either(compare(code, "eq", index, ZERO), lambda: first, later)

    return _recounted(here, replace(source, holds=(first, *source.holds)), ONE, item)


def _in_its_order(here: Call, items: Value) -> Value:
    """What is made of them depends on their order, even if it goes to `max`, so they may be no set."""
    return stream(here.at, lambda loop: each(here.at, items, replace(loop, any_order=False)), items)


def _recounted(here: Call, source: Indexed, more: Scalar, item: Callable[[Scalar], Value]) -> Indexed:
    """An iterator with so many `more` items than its source has at the time."""

    def count(own: Scalar) -> Scalar:
        return extreme(here.code, "gt", exact(here.code, "add", own, more), ZERO)

    live = source.live
    return replace(
        source,
        count=count(source.count),
        item=item,
        live=live and (lambda: count(live())),
        once=Once(here.at.loops),
    )


@defines(itertools.accumulate)
def _accumulate(here: Call, items: Value, /, func: Value = NONE, *, initial: Value = NONE) -> Value:
    """Each item is read when it is needed, as a loop's body may change those that follow."""
    if isinstance(initial, Union):
        raise Unsupported("this initial value may be None; give it a number on every path")
    held = lists.new(here.part("held"), ZERO)
    items = _in_its_order(here, items) if runs_itself(items) else items
    if initial != NONE:
        items = _after(here.part("initial"), initial, items)
    return mapped(here, items, lambda item: here.run(sequences.accumulated, held, item, func), held, func)


@defines(itertools.chain)
def _chain(here: Call, *groups: Value) -> Value:
    return flattened(here, groups[0].items[0] if groups and isinstance(groups[0], Starred) else Tuple(groups))


@defines(itertools.product)
def _product(here: Call, *factors: Value, repeat: Value = ONE) -> Value:
    at, times = here.at, here.at.number(repeat).constant
    if times is None or any(isinstance(factor, Starred) for factor in factors):
        raise Unsupported("a product must have a constant number of factors; write the loops")
    pools = [listed(here.part(number), factor) for number, factor in enumerate(factors)] * int(times)

    def run(chosen: tuple[Value, ...], loop: Loop) -> None:
        if len(chosen) == len(pools):
            loop.visit(Tuple(chosen))
        else:
            inner = replace(
                loop, site=(*loop.site, len(chosen)), visit=lambda item: run((*chosen, item), loop)
            )
            each(at, pools[len(chosen)], inner)

    return stream(at, partial(run, ()), *pools)


def _selections(is_ordered: bool, here: Call, items: Value, r: Value) -> Value:
    """If `is_ordered`, the same items in another order are another selection."""
    at, code, _ = here
    pool, size = lists.indexed(at, listed(here, items)), at.integer(r).constant
    if size is None or size < 0:
        raise Unsupported("combinations and permutations must have a constant size; write the loops")

    def run(chosen: tuple[Scalar, ...], loop: Loop) -> None:
        def visit(index: Value) -> None:
            others = (compare(code, "ne", scalar(index), each) for each in chosen * is_ordered)
            is_new = reduce(partial(binary, code, "and"), others, TRUE)
            at.either(is_new, partial(run, (*chosen, scalar(index)), loop))

        if len(chosen) == size:
            loop.visit(Tuple(tuple(map(pool.item, chosen))))
        else:
            start = exact(code, "add", chosen[-1], ONE) if chosen and not is_ordered else ZERO
            inner = replace(loop, site=(*loop.site, len(chosen)), visit=visit)
            each(at, make_range(here, start, pool.count), inner)

    return stream(at, partial(run, ()), *pool.holds)


defines(itertools.combinations)(partial(_selections, False))
defines(itertools.permutations)(partial(_selections, True))


@defines(itertools.pairwise)
def _pairwise(here: Call, items: Value, /) -> Value:
    at, code, _ = here
    is_steady = isinstance(items, Tuple | Range) or (
        not items.type.has(MUTATED)
        if isinstance(items, List)
        else isinstance(items, Array) and items.unchanging
    )
    if is_steady:
        source = replace(indexed(here, items), unrolled=False)
        return _recounted(
            here,
            source,
            constant(-1),
            lambda index: Tuple((source.item(index), source.item(exact(code, "add", index, ONE)))),
        )
    # A pair's first item is the last pair's second, even if that has been changed since.
    held = lists.new(here.part("held"), ZERO)
    if runs_itself(items):

        def run(loop: Loop) -> None:
            def visit(item: Value) -> None:
                at.either(
                    at.truth(here.site, held),
                    lambda: loop.visit(here.run(sequences.paired, held, item)),
                    lambda: here.run(sequences.append, held, item),
                )

            each(at, _in_its_order(here, items), replace(loop, visit=visit))

        return stream(at, run, items, held)
    source = indexed(here, items)

    def pair(index: Scalar) -> Value:
        at.either(
            compare(code, "eq", index, ZERO), lambda: here.run(sequences.append, held, source.item(ZERO))
        )
        return here.run(sequences.paired, held, source.item(exact(code, "add", index, ONE)))

    return _recounted(here, replace(source, holds=(held, *source.holds), unrolled=False), constant(-1), pair)


@defines(itertools.repeat)
def _repeat(here: Call, item: Value, /, times: Value = NONE) -> Value:
    count = _ENDLESS if times == NONE else extreme(here.code, "gt", here.at.integer(times), ZERO)
    return Indexed(count, lambda _: item, (item,), once=Once(here.at.loops), open_ended=True)


@defines(itertools.count)
def _count(here: Call, start: Value = ZERO, step: Value = ONE) -> Value:
    code, first, stride = here.code, here.at.number(start), here.at.integer(step)

    def item(index: Scalar) -> Value:
        with code.checked():
            return binary(code, "add", first, binary(code, "mul", index, stride))

    return Indexed(_ENDLESS, item, once=Once(here.at.loops), open_ended=True)
