"""The functions of `itertools`."""

import itertools
from dataclasses import replace
from functools import partial

from compiler.frontend import lists
from compiler.frontend.iterators import each, flattened, listed, make_range, mapped, stream
from compiler.frontend.numbers import binary, exact, extreme
from compiler.frontend.prelude import sequences
from compiler.frontend.registry import by_prelude, defines
from compiler.frontend.scopes import Call
from compiler.frontend.values import (
    Indexed,
    Loop,
    Once,
    Starred,
    Tuple,
    Value,
    scalar,
)
from compiler.ir import ONE, ZERO, Scalar, Unsupported, constant

defines(itertools.chain.from_iterable)(flattened)
defines(itertools.accumulate)(
    lambda here, *given, **named: mapped(
        here, by_prelude(sequences.accumulate)(here, *given, **named), lambda x: x
    )
)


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


@defines(itertools.combinations)
def _combinations(here: Call, items: Value, r: Value) -> Value:
    at, code, _ = here
    pool, size = lists.indexed(at, listed(here, items)), at.number(r).constant
    if size is None:
        raise Unsupported("combinations must have a constant size; write the loops")

    def run(start: Scalar, chosen: tuple[Value, ...], loop: Loop) -> None:
        def visit(index: Value) -> None:
            run(exact(code, "add", scalar(index), ONE), (*chosen, pool.item(scalar(index))), loop)

        if len(chosen) == size:
            loop.visit(Tuple(chosen))
        else:
            each(
                at,
                make_range(here, start, pool.count),
                replace(loop, site=(*loop.site, len(chosen)), visit=visit),
            )

    return stream(at, partial(run, ZERO, ()), *pool.holds)


@defines(itertools.pairwise)
def _pairwise(here: Call, items: Value, /) -> Value:
    at, code, _ = here
    pool = lists.indexed(at, listed(here, items))
    return Indexed(
        extreme(code, "gt", exact(code, "sub", pool.count, ONE), ZERO),
        lambda index: Tuple((pool.item(index), pool.item(exact(code, "add", index, ONE)))),
        pool.holds,
        once=Once(at.loops),
    )


@defines(itertools.count)
def _count(here: Call, start: Value = ZERO, step: Value = ONE) -> Value:
    code, first, stride = here.code, here.at.number(start), here.at.integer(step)

    def item(index: Scalar) -> Value:
        with code.checked():
            return binary(code, "add", first, binary(code, "mul", index, stride))

    return Indexed(constant(2**62), item, once=Once(here.at.loops), open_ended=True)
