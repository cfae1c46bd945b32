"""`copy` and `deepcopy`. A copy only gets the attributes that the code goes on to read."""

import copy
from collections.abc import Hashable
from dataclasses import replace

from compiler.frontend import arrays, dicts, lists, objects
from compiler.frontend.prelude import tables
from compiler.frontend.registry import defines
from compiler.frontend.scopes import Call
from compiler.frontend.types import SERIAL
from compiler.frontend.values import (
    HASHED,
    ITEM,
    NONE,
    Aggregate,
    Array,
    HeapType,
    Indexed,
    List,
    Object,
    Opaque,
    Stream,
    Value,
    describe,
    parts_of,
)
from compiler.ir import INT, Unsupported, constant


class _Copier:
    def __init__(self, here: Call, deep: bool) -> None:
        self._here, self._deep = here, deep
        self._open: list[HeapType] = []
        # An object that is reached twice is copied once. By type: a table from addresses to copies.
        self._seen: dict[HeapType, Object] = {}

    def _site(self, kind: HeapType) -> Call:
        return self._here.part(kind.root.number)

    def prepare(self, value: Value) -> None:
        """Make a table for each type that the value reaches."""
        at = self._here.at
        held = (
            [at.types.slot(value.type, key) for key in self._slots(value)]
            if isinstance(value, List | Object)
            else [value]
        )
        for part in (part for each in held if each for part in parts_of(each)):
            if isinstance(part, List | Object) and part.type.root not in self._seen:
                self._seen[part.type.root] = dicts.new(self._site(part.type).part("seen"))
                self.prepare(part)

    def _slots(self, original: List | Object) -> list[Hashable]:
        if isinstance(original, List):
            return [ITEM]
        here = self._site(original.type)
        made = here.at.types.made_at((here.site, ()), original.type.cls)
        for flag in (HASHED, dicts.DELETES):
            for a, b in ((made, original.type), (original.type, made)):
                if a.has(flag):
                    b.mark(flag)
        return [key for key in made.slots if not (isinstance(key, tuple) and made.has(HASHED))]

    def of(self, value: Value, inner: bool = False) -> Value:
        if inner and not self._deep:
            return value
        return self._here.at.cases(value, lambda each: self._of_one(each, inner))

    def _of_one(self, value: Value, inner: bool) -> Value:
        at, code, _ = self._here
        if isinstance(value, Opaque | Indexed | Stream) or any(
            objects.special(value, name)
            for name in ("__copy__", "__deepcopy__", "__getstate__", "__reduce__")
        ):
            raise Unsupported(
                f"{describe(value)} cannot be copied in the language; write a method that makes a copy"
            )
        if isinstance(value, Array):
            return arrays.copy(self._here.part(len(value.shape), value.dtype.name), value)
        if isinstance(value, Aggregate):
            return replace(value, items=tuple(self.of(item, True) for item in value.items))
        if not isinstance(value, List | Object):
            return value
        if not inner or (seen := self._seen.get(value.type.root)) is None:
            return self._new(value)
        here, address = self._site(value.type), code.emit("distance", INT, value.address, at.memory.origin)
        address = code.emit("rshift", INT, address, constant(3))

        def first_time(known: Value) -> Value:
            if known != NONE:
                return known
            here.run(tables.store, seen, address, made := self._new(value))
            return made

        return at.cases(here.run(tables.get, seen, address), first_time)

    def _new(self, original: List | Object) -> Value:
        here = self._site(original.type)
        at = here.at
        if original.type.root in self._open:
            raise Unsupported(
                "these objects refer to each other, so deepcopy cannot follow; write a method that copies"
            )
        self._open.append(original.type.root)
        chosen, at.chosen = at.chosen, ()
        try:
            if isinstance(original, List):
                source = lists.indexed(at, original)
                return lists.generate(
                    here, source.count, lambda i: self.of(source.item(i), True), original.type.cls
                )
            slots, made = self._slots(original), objects.blank(here, original.type.cls)
            for key in slots:
                if key == SERIAL and not self._deep:
                    continue
                found = at.memory.get(original, key)
                is_own = dicts.is_table(original) and isinstance(found, List) and isinstance(key, str)
                at.memory.put(
                    made,
                    key,
                    self._new(found) if is_own and isinstance(found, List) else self.of(found, True),
                )
            return made
        finally:
            self._open.pop()
            at.chosen = chosen


@defines(copy.copy)
def shallow(here: Call, x: Value) -> Value:
    return _Copier(here, False).of(x)


@defines(copy.deepcopy)
def _deep(here: Call, x: Value) -> Value:
    copier = _Copier(here, True)
    copier.prepare(x)
    return copier.of(x)
