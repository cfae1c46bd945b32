"""Dictionaries and sets.

A dictionary that is only ever asked for constant strings is a struct, with a slot for each. Any other is a
hash table, which `prelude/tables.py` keeps.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TypeGuard, cast

from compiler.frontend import lists
from compiler.frontend.numbers import compare, extreme
from compiler.frontend.prelude import tables
from compiler.frontend.scopes import Call, Scopes
from compiler.frontend.types import DICTS, FACTORY, SETS
from compiler.frontend.values import (
    HASHED,
    MUTATED,
    NONE,
    UNSET,
    Indexed,
    List,
    Loop,
    Object,
    Static,
    Stream,
    Tuple,
    Value,
    scalar,
)
from compiler.ir import FALSE, TRUE, ZERO, Scalar, Unsupported, constant

DELETES = "deletes"  # A flag of a heap type.
_FIRST_CAPACITY = constant(16)
_UNORDERED = "a set's order could affect the value; loop over sorted() of it"


def is_dict(value: Value) -> TypeGuard[Object]:
    return isinstance(value, Object) and value.type.cls in DICTS


def is_set(value: Value) -> TypeGuard[Object]:
    return isinstance(value, Object) and value.type.cls in SETS


def is_table(value: Value) -> TypeGuard[Object]:
    return is_dict(value) or is_set(value)


def hashed(table: Object) -> Object:
    table.type.mark(HASHED)
    return table


def _slot(table: Object, key: Value) -> tuple[str] | None:
    """That of a struct. Any other key makes it a hash table, and one that never changes can be both."""
    is_struct = table.type.cls is dict and (not table.type.has(HASHED) or table.type.is_constant)
    if is_struct and isinstance(key, Static) and isinstance(key.thing, str):
        return (str(key.thing),)
    hashed(table)
    return None


def new(here: Call, cls: type = dict, expected: Scalar = ZERO, factory: Value = NONE) -> Object:
    """An empty hash table."""
    at, code, site = here
    table = hashed(at.memory.new_object(at.types.made_at((site, at.chosen), cls)))
    if cls is defaultdict:
        at.memory.put(table, FACTORY, at.storable(factory))
    capacity = _FIRST_CAPACITY if expected == ZERO else extreme(code, "gt", expected, constant(4))
    here.run(tables.start, table, capacity)
    return table


def new_like(here: Call, other: Object) -> Object:
    factory = here.at.memory.get(other, FACTORY) if other.type.cls is defaultdict else NONE
    return new(here, other.type.cls, factory=factory)


def of(here: Call, pairs: Sequence[tuple[Value, Value]]) -> Object:
    at, _, site = here
    kind = at.types.made_at((site, at.chosen), dict)
    names = [key.thing for key, _ in pairs if isinstance(key, Static) and isinstance(key.thing, str)]
    if not pairs or len(names) < len(pairs) or kind.has(HASHED):
        table = new(here, dict, constant(len(pairs)))
        if pairs:  # One loop is far less code than a store for each.
            here.run(tables.store_pairs, table, lists.of(here.part("pairs"), [Tuple(pair) for pair in pairs]))
        return table
    struct = at.memory.new_object(kind)
    given: dict[Hashable, Value] = {(name,): value for name, (_, value) in zip(names, pairs, strict=True)}
    for slot in dict.fromkeys([*given, *kind.root.slots]):
        at.memory.put(struct, slot, at.storable(given.get(slot, UNSET)))
    return struct


def get(here: Call, table: Object, key: Value, default: Value = NONE) -> Value:
    """With UNSET for `default`, a key that is missing fails."""
    at = here.at
    if (slot := _slot(table, key)) is None:
        return here.run(tables.get, table, key, default)
    found = at.memory.get(table, slot)
    if default == UNSET:
        return at.narrowed(found, lambda each: each != UNSET)
    return at.cases(found, lambda each: default if each == UNSET else each)


def get_item(here: Call, table: Object, key: Value) -> Value:
    if table.type.cls is defaultdict:
        return here.run(tables.get_or_make, hashed(table), key)
    return get(here, table, key, ZERO if table.type.cls is Counter else UNSET)


def set_item(here: Call, table: Object, key: Value, value: Value) -> None:
    if (slot := _slot(table, key)) is None:
        here.run(tables.store, table, key, value)
    else:
        table.type.mark(MUTATED)
        here.at.memory.put(table, slot, here.at.storable(value))


def contains(here: Call, table: Object, key: Value) -> Scalar:
    if (slot := _slot(table, key)) is None:
        return scalar(here.run(tables.contains, table, key))
    return scalar(
        here.at.cases(here.at.memory.get(table, slot), lambda each: FALSE if each == UNSET else TRUE)
    )


def length(at: Scopes, table: Object) -> Scalar:
    return scalar(at.memory.get(hashed(table), "_count"))


def entries(at: Scopes, table: Object, which: str) -> Indexed:
    """Its keys, values or items by entry, with any that are deleted."""
    count, used = length(at, table), scalar(at.memory.get(table, "_used"))

    def field(name: str, entry: Scalar) -> Value:
        items = at.memory.get(table, f"_{name}")
        return lists.get(at, items, entry) if isinstance(items, List) else items

    def item(entry: Scalar) -> Value:
        return (
            Tuple((field("keys", entry), field("values", entry))) if which == "items" else field(which, entry)
        )

    def unchanged() -> Scalar:
        for name, before in (("_count", count), ("_used", used)):
            at.code.require(compare(at.code, "eq", scalar(at.memory.get(table, name)), before))
        return used

    return Indexed(used, item, (table,), live=None if table.type.is_constant else unchanged)


def has_order(table: Object) -> bool:
    """Only a frozen set is known to be in Python's order."""
    return is_dict(table) or table.type.is_constant


def in_order(here: Call, table: Object, which: str) -> Indexed:
    """By position. A value is only read at its turn, since a loop's body may change it."""
    at = here.at
    if not has_order(table):
        raise Unsupported(_UNORDERED)
    every = entries(at, table, which)
    if not table.type.has(DELETES):
        return every
    present = lists.indexed(at, cast(List, here.run(tables.present_entries, table)))

    def count_now() -> Scalar:
        if every.live:
            every.live()  # It fails if the dictionary has changed its size.
        return present.count

    return Indexed(
        present.count,
        lambda index: every.item(scalar(present.item(index))),
        (table, *present.holds),
        live=count_now,
    )


def view(at: Scopes, table: Object, which: str = "keys") -> Stream:
    def run(loop: Loop) -> None:
        if not has_order(table):
            if not loop.any_order:
                raise Unsupported(_UNORDERED)
            at.unordered += 1
        every = entries(at, table, which)
        if not table.type.has(DELETES):
            at.each(every, loop)
            return
        live = entries(at, table, "live")

        def visit(entry: Value) -> None:
            at.either(scalar(live.item(scalar(entry))), lambda: loop.visit(every.item(scalar(entry))))

        at.each(replace(every, item=lambda entry: entry), replace(loop, visit=visit))

    return Stream(run, (table,), view=(table, which))


def update(here: Call, table: Object, source: Value) -> None:
    """From a dictionary, or from pairs."""

    def by(pairs: Value) -> None:
        here.run(
            tables.store_pairs, hashed(table), view(here.at, pairs, "items") if is_dict(pairs) else pairs
        )

    here.at.cases(source, by)
