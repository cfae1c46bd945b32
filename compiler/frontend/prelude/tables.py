"""Dictionaries and sets: entries in the order of their insertion, and an index with linear probing."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from compiler.frontend.hashing import first_slot
from compiler.frontend.prelude.folds import MISSING, Item
from compiler.intrinsics import fail, hash_of, may_delete, new_like, new_list

_DELETED = -1


class Table(Protocol):
    _keys: list[Item]
    _values: list[Item]  # A set's are None, which takes no memory.
    _live: list[bool]
    _index: list[int]  # One more than the number of an entry; 0 in a slot that was never used.
    _used: int  # Entries, with those that are deleted.
    _count: int
    default_factory: Item

    def __iter__(self) -> Iterator[Item]: ...
    def __getitem__(self, key: Item) -> Item: ...


def _new_index(capacity: int) -> list[int]:
    size = 16
    while size < 2 * capacity:
        size *= 2
    return [0] * size


def start(table: Table, capacity: int) -> None:
    table._keys = new_list(capacity)
    table._values = new_list(capacity)
    table._live = new_list(capacity)
    table._index = _new_index(capacity)
    table._used = table._count = 0


def _slot_of(table: Table, key: Item) -> int:
    """The key's slot, or the empty one that ends its search."""
    index = table._index
    slot = first_slot(hash_of(key), len(index) - 1)
    while (entry := index[slot]) and not (entry > 0 and table._keys[entry - 1] == key):
        slot = (slot + 1) & (len(index) - 1)
    return slot


def find(table: Table, key: Item) -> int:
    """Its entry, or -1."""
    return table._index[_slot_of(table, key)] - 1


def _grow(table: Table) -> None:
    keys, values, live, used = table._keys, table._values, table._live, table._used
    start(table, 3 * table._count + 8)
    index, count = table._index, 0
    for entry in range(used):
        if live[entry]:
            slot = first_slot(hash_of(keys[entry]), len(index) - 1)
            while index[slot]:
                slot = (slot + 1) & (len(index) - 1)
            table._keys[count], table._values[count], table._live[count] = keys[entry], values[entry], True
            index[slot] = count = count + 1
    table._used = table._count = count


def store(table: Table, key: Item, value: Item = None) -> None:
    while True:
        slot = _slot_of(table, key)
        if (entry := table._index[slot] - 1) >= 0:
            break
        if (entry := table._used) < len(table._keys):
            table._keys[entry], table._live[entry] = key, True
            table._index[slot] = table._used = entry + 1
            table._count += 1
            break
        _grow(table)
    table._values[entry] = value


def contains(table: Table, key: Item) -> bool:
    return find(table, key) >= 0


def get(table: Table, key: Item, default: Item = None) -> Item:
    if (entry := find(table, key)) >= 0:
        return table._values[entry]
    if default is MISSING:
        fail()
    return default


def get_or_make(table: Table, key: Item) -> Item:
    if (entry := find(table, key)) >= 0:
        return table._values[entry]
    store(table, key, value := table.default_factory())
    return value


def setdefault(table: Table, key: Item, default: Item = None) -> Item:
    if (entry := find(table, key)) >= 0:
        return table._values[entry]
    store(table, key, default)
    return default


def pop(table: Table, key: Item, default: Item = MISSING) -> Item:
    may_delete(table)
    slot = _slot_of(table, key)
    if (entry := table._index[slot] - 1) >= 0:
        table._index[slot], table._live[entry] = _DELETED, False
        table._count -= 1
        return table._values[entry]
    if default is MISSING:
        fail()
    return default


def popitem(table: Table) -> Item:
    for entry in range(table._used - 1, -1, -1):
        if table._live[entry]:
            return table._keys[entry], pop(table, table._keys[entry])
    fail()


def present_entries(table: Table) -> list[int]:
    return [entry for entry in range(table._used) if table._live[entry]]


def clear(table: Table) -> None:
    start(table, 8)


def store_pairs(table: Table, pairs: Iterable[Item]) -> None:
    for key, value in pairs:
        store(table, key, value)


def store_keys(table: Table, keys: Iterable[Item], value: Item = None) -> None:
    for key in keys:
        store(table, key, value)


def tally(table: Table, keys: Iterable[Item]) -> None:
    for key in keys:
        store(table, key, get(table, key, 0) + 1)


def equal(a: Table, b: Table) -> bool:
    return a._count == b._count and is_subset(a, b)


def is_subset(a: Table, b: Table) -> bool:
    """Of entries, so that it serves dictionaries too."""
    for entry in range(a._used):
        if a._live[entry]:
            other = find(b, a._keys[entry])
            if other < 0 or a._values[entry] != b._values[other]:
                return False
    return True


def is_disjoint(a: Table, keys: Iterable[Item]) -> bool:
    return not any(contains(a, key) for key in keys)


def discard(table: Table, key: Item) -> None:
    pop(table, key, None)


def selection(a: Table, b: Table, inside: bool) -> Table:
    """A new set of the keys of `a` that are in `b`, or are not."""
    found = new_like(a)
    for entry in range(a._used):
        if a._live[entry] and contains(b, a._keys[entry]) == inside:
            store(found, a._keys[entry])
    return found


def keep(a: Table, b: Table, inside: bool) -> None:
    """The same in place."""
    for entry in range(a._used):
        if a._live[entry] and contains(b, a._keys[entry]) != inside:
            pop(a, a._keys[entry])
