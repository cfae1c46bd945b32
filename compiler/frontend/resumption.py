"""Translating a decoder's main loop so that it can be resumed. `prelude/resuming.py` says how that is used.

Any `for` can be, if all that it changes is names, and arrays or flat lists that were there before it. That is
read off the operations of its body, so it does not matter how the loop is written.
"""

import ast
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple, cast

import numpy as np

from compiler.frontend import arrays, lists
from compiler.frontend.gene_reads import GeneReads, regions_of
from compiler.frontend.numbers import compare, exact, moved, product
from compiler.frontend.prelude import resuming
from compiler.frontend.scopes import Call, Scopes
from compiler.frontend.sources import sums_in
from compiler.frontend.types import HAS_NEGATIVE
from compiler.frontend.values import (
    ESCAPES,
    FROZEN,
    MUTATED,
    RESIZED,
    Array,
    Label,
    List,
    Loop,
    Maybe,
    Names,
    Tuple,
    Union,
    Value,
    leaves,
    parts_of,
    rebuild,
    scalar,
)
from compiler.ir import ADDRESS, BOOL, FLOATS, INT, ONE, ZERO, Access, Operation, Scalar, constant
from compiler.passes.monotony import RISING, Monotony

_FIRST, _STOP = "the first turn", "the turn after the last"
Item = str | Array  # Of a state: a name, or memory.


class _Body(NamedTuple):
    blocks: range
    counter: Scalar
    variables: int  # Those that there were before its loop.
    given: Names
    left: Names


def _as_array(at: Scopes, items: List) -> Array:
    """Its words, whatever they hold."""
    count = exact(at.code, "mul", items.length, constant(lists.width(at, items.type)))
    return Array(items.address, (count,), (constant(8),), ONE, ZERO, np.dtype(np.int64), Scalar(INT))


class Resumption:
    """For one call of a decoder. With `outermost`, its own function's result is the objective."""

    def __init__(self, at: Scopes, kept: Tuple, vectors: Sequence[Array | List], outermost: object) -> None:
        self._at, self._kept, self._outermost = at, kept, outermost
        self._nesting, self._frames, self._is_done = at.branches, len(at.frames), False
        at.code.do("jump", detail=(start := at.code.block()))
        at.code.current = self._start = start
        self._reads = GeneReads(at, vectors)

    def offer(self, node: ast.For, loop: Loop) -> Loop:
        """The first loop that names genes, and that every genome reaches once."""
        at, vectors = self._at, self._reads.vectors
        if (
            self._is_done
            or at.branches != self._nesting
            or ".prelude" in str(at.frames[-1].function.__module__)
        ):
            return loop
        if any(
            isinstance(each, List) and (each.type.has(MUTATED) or each.type.has(RESIZED)) for each in vectors
        ):
            return loop
        named = (at.names.get(each.id) for each in ast.walk(node) if isinstance(each, ast.Name))
        reached = {
            leaf.register for value in named if value for part in parts_of(value) for leaf in leaves(part)
        }
        if reached.isdisjoint(each.address.register for each in vectors):
            return loop
        return replace(loop, in_chunks=partial(self._in_chunks, node, loop))

    def _in_chunks(self, node: ast.For, loop: Loop, turns: Scalar, visit: Callable[[Scalar], None]) -> None:
        at, code = self._at, self._at.code
        here, before = (
            Call(at, code, (*loop.site, "chunks")),
            [each for frame in at.frames for each in frame.names.values()],
        )
        bodies: list[_Body] = []
        done: Label = []

        def turn(variables: int, step: Scalar) -> None:
            counter, given = exact(code, "add", scalar(at.names[_FIRST]), step), dict(at.names)
            code.do("jump", detail=(first := code.block()))
            code.current = first
            visit(counter)
            bodies[:] = [_Body(range(first, len(code.blocks)), counter, variables, given, dict(at.names))]

        def chunk() -> None:
            first, stop = scalar(at.names[_FIRST]), scalar(at.names[_STOP])
            bodies.clear()
            at.count(
                loop.site,
                exact(code, "sub", stop, first),
                partial(turn, len(code.variables)),
                loop.assigned,
                *loop.exits,
            )
            is_cheap = bodies and not self._reads.is_costly(bodies[0].blocks, bodies[0].counter)
            if is_cheap and (memory := self._memory(bodies[0], before)) is not None:
                self._between(here, node, loop, turns, bodies[0], memory)
            else:
                bodies.clear()
                at.names[_FIRST], at.names[_STOP] = stop, turns
            at.exit_unless(compare(code, "lt", scalar(at.names[_FIRST]), scalar(at.names[_STOP])), done)

        # The first chunk is empty, so that all which depends on the body comes after it.
        at.names[_FIRST] = at.names[_STOP] = ZERO
        prologue = range(self._start, len(code.blocks))
        at.loop(here.site, [*loop.assigned, _FIRST, _STOP], chunk, done, *loop.exits)
        if bodies:
            self._is_done = True
            self._reads.note(prologue, None)
            self._reads.note(bodies[0].blocks, bodies[0].counter)
        at.arrive(done)
        del at.names[_FIRST], at.names[_STOP]

    def _operations(self, body: _Body) -> list[Operation]:
        return [each for block in body.blocks for each in self._at.code.blocks[block]]

    def _memory(self, body: _Body, before: list[Value]) -> dict[Array, frozenset[str]] | None:
        """All that the body may write to, with its regions; or None if that cannot be told."""
        at, written = self._at, set[str]()
        for name, _, _, detail in self._operations(body):
            is_hidden = name == "set" and cast(int, detail) < body.variables and detail != at.steps
            if is_hidden or name in (
                "leave",
                "copy",
                "local",
                "fence",
            ):  # It leaves when it needs more memory.
                return None
            if name == "store":
                written |= cast(Access, detail).regions or {"anywhere"}
        found = {}
        parts = [part for value in before for part in parts_of(value)]
        doubtful = [each for part in parts if isinstance(part, Maybe | Union) for each in parts_of(part)]
        for part in parts:
            if isinstance(part, Array | List) and (regions := regions_of(at, part)) & written:
                if isinstance(part, List):
                    is_shared = any(map(part.type.has, (ESCAPES, FROZEN, RESIZED)))
                else:
                    is_shared = any(
                        not isinstance(site, tuple) or not site or at.types.knows((ESCAPES, site))
                        for site in part.sites
                    )
                if is_shared or part in doubtful:
                    return None
                found[part] = regions
        if not written <= set().union(*found.values()):
            return None
        return {_as_array(at, part) if isinstance(part, List) else part: each for part, each in found.items()}

    def _rising(self, body: _Body, names: list[str], memory: dict[Array, frozenset[str]]) -> list[Item]:
        """The items of the state with which all of it rises, if the others do not depend on them."""
        at, operations = self._at, self._operations(body)
        floats = {
            region
            for name, _, operands, detail in operations
            if name == "store" and operands[1].kind is not INT
            for region in cast(Access, detail).regions
        }
        parts = [each for each, regions in memory.items() if regions.isdisjoint(floats)]
        regions = set[str]().union(*(memory[each] for each in parts))

        def analysed(rising: list[str]) -> Monotony:
            state = [leaf for name in rising if name in body.given for leaf in leaves(body.given[name])]
            return Monotony(operations, state, regions, not at.types.knows(HAS_NEGATIVE))

        whole = [name for name in names if all(leaf.kind in (INT, BOOL) for leaf in leaves(at.names[name]))]
        if any(name not in body.left for name in names):
            return []
        found = analysed(whole)
        found = analysed(rising := [name for name in whole if found.of(*leaves(body.left[name]))])
        keeps_order = all(found.of(*leaves(body.left[name])) <= RISING * (name in rising) for name in names)
        return [*rising, *parts] if keeps_order and found.holds(at.code.handler) else []

    def _objective(self, node: ast.For) -> str | None:
        """The name that the decoder returns directly after the loop."""
        frame = self._at.frames[-1]
        if frame.function is not self._outermost or len(self._at.frames) != self._frames + 1 or node.orelse:
            return None
        match getattr(frame.node, "body", None):
            case [*_, last, ast.Return(ast.Name(name))] if last is node and frame.parent is None:
                return name
        return None

    def _between(
        self,
        here: Call,
        node: ast.For,
        loop: Loop,
        turns: Scalar,
        body: _Body,
        memory: dict[Array, frozenset[str]],
    ) -> None:
        at, code, _ = here
        names = [name for name in loop.assigned if name in at.names and leaves(at.names[name])]
        sums = [
            name
            for name in sums_in(node, cast(ast.AST, at.frames[-1].node))
            if isinstance(each := at.names.get(name), Scalar) and each.kind is INT and each.narrow is None
        ]
        objective = self._objective(node)
        rising = self._rising(body, names, memory) if sums == [objective] else []
        others: list[Item] = [*names, *memory]
        groups: list[Sequence[Item]] = [
            sums,
            *(
                [each for each in others if each not in sums and (each in rising) == side]
                for side in (False, True)
            ),
        ]
        ends, words = [], ZERO
        for group in groups:
            ends.append(words := reduce(partial(exact, code, "add"), map(self._size, group), words))
        items = [each for group in groups for each in group]
        has_loops = any(isinstance(each, ast.For | ast.While) for each in ast.walk(node) if each is not node)
        form = Tuple(
            (turns, constant(16 if has_loops else 4), words, ends[0], ends[1], constant(bool(rising))),
            resuming.Form,
        )
        reads = self._reads.taken(
            body.blocks, body.counter, scalar(at.names[_FIRST]), scalar(at.names[_STOP])
        )
        self._transfer(
            here.part("save"), items, memory, scalar(here.run(resuming.place_to_save, self._kept)), saves=True
        )
        first, stop, source = cast(Tuple, here.run(resuming.turn, self._kept, form, reads)).items
        self._transfer(here.part("restore"), items, memory, scalar(source), saves=False)
        at.names[_FIRST], at.names[_STOP] = first, stop

    def _size(self, item: Item) -> Scalar:
        if isinstance(item, Array):
            return product(self._at.code, item.shape)
        return constant(sum(leaf.constant is None for leaf in leaves(self._at.names[item])))

    def _transfer(
        self, here: Call, items: list[Item], memory: dict[Array, frozenset[str]], start: Scalar, saves: bool
    ) -> None:
        """Between the state and the words from `start`, unless that is negative."""
        at, code, _ = here
        states = cast(Array, self._kept.items[-1]).address

        def word(number: int, place: Scalar, value: Scalar) -> Scalar:
            # Two regions, so that it may alias anything, and yet its integers keep their own classes.
            regions = frozenset((f"kept {number}", f"again {number}"))
            access = Access(np.dtype(float if value.kind in FLOATS else np.int64), regions)
            address = moved(code, states, place, constant(8))
            if saves:
                stored = code.emit("distance", INT, value, states) if value.kind is ADDRESS else value
                code.do("store", address, stored, detail=access)
                return value
            loaded = code.emit("load", INT if value.kind is ADDRESS else value.kind, address, detail=access)
            loaded = code.emit("offset", ADDRESS, states, loaded) if value.kind is ADDRESS else loaded
            return value._replace(register=loaded.register)

        def element(number: int, first: Scalar, array: Array, *indices: Scalar) -> None:
            place, cell = ZERO, arrays.part(code, array, *indices)
            for index, size in zip(indices, array.shape, strict=True):
                place = exact(code, "add", exact(code, "mul", place, size), index)
            access = Access(array.dtype, memory[array] | {f"state {number}"})
            if saves:
                word(
                    number,
                    exact(code, "add", first, place),
                    code.emit("load", array.element.kind, cell.address, detail=access),
                )
            else:
                code.do(
                    "store",
                    cell.address,
                    word(number, exact(code, "add", first, place), array.element),
                    detail=access,
                )

        def each_item() -> None:
            place = start
            for number, item in enumerate(items):
                if isinstance(item, Array):
                    arrays.for_each(here.part(number), item.shape, partial(element, number, place, item))
                    place = exact(code, "add", place, self._size(item))
                    continue
                found = leaves(at.names[item])
                for index, leaf in enumerate(found):
                    if leaf.constant is None:
                        found[index], place = word(number, place, leaf), exact(code, "add", place, ONE)
                at.names[item] = rebuild(at.names[item], iter(found))

        at.either(compare(code, "ge", start, ZERO), each_item)
