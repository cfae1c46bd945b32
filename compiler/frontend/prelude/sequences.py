"""The methods of lists and deques."""

from collections.abc import Iterable

from compiler.frontend.prelude.folds import Item
from compiler.intrinsics import as_index, checked_sum, combined, drop_first, fail, hash_of, resize


def _clamped(index: int, length: int) -> int:
    index = as_index(index)
    return max(index + length, 0) if index < 0 else min(index, length)


def append(items: list[Item], item: Item) -> None:
    length = len(items)
    resize(items, length + 1)
    items[length] = item


def extend(items: list[Item], others: Iterable[Item]) -> None:
    for item in others:
        append(items, item)


def extend_by_list(items: list[Item], others: list[Item]) -> None:
    """The two may be the same."""
    length, more = len(items), len(others)
    resize(items, length + more)
    for at in range(more):
        items[length + at] = others[at]


def insert(items: list[Item], index: int, item: Item) -> None:
    length = len(items)
    index = _clamped(index, length)
    resize(items, length + 1)
    for at in range(length, index, -1):
        items[at] = items[at - 1]
    items[index] = item


def appendleft(items: list[Item], item: Item) -> None:
    insert(items, 0, item)


def _remove_at(items: list[Item], index: int) -> None:
    if index == 0:
        drop_first(items)
        return
    length = len(items) - 1
    for at in range(index, length):
        items[at] = items[at + 1]
    resize(items, length, False)


def pop(items: list[Item], index: int | None = None) -> Item:
    length = len(items)
    at = length - 1 if index is None else as_index(index)
    at += length if at < 0 else 0
    if not 0 <= at < length:
        fail()
    item = items[at]
    if index is None:
        resize(items, at, False)
    else:
        _remove_at(items, at)
    return item


def popleft(items: list[Item]) -> Item:
    if not items:
        fail()
    item = items[0]
    drop_first(items)
    return item


def index(items: list[Item], wanted: Item, start: int = 0, stop: int | None = None) -> int:
    for at in range(_clamped(start, len(items)), len(items) if stop is None else _clamped(stop, len(items))):
        if items[at] == wanted:
            return at
    fail()


def remove(items: list[Item], wanted: Item) -> None:
    _remove_at(items, index(items, wanted))


def clear(items: list[Item]) -> None:
    resize(items, 0, False)


def reverse(items: list[Item]) -> None:
    last = len(items) - 1
    for at in range(len(items) // 2):
        items[at], items[last - at] = items[last - at], items[at]


def assign_slice(items: list[Item], start: int, count: int, others: list[Item]) -> None:
    length, change = len(items), len(others) - count
    if change < 0:
        for at in range(start + count, length):
            items[at + change] = items[at]
    resize(items, length + change)
    if change > 0:
        for at in range(length - 1, start + count - 1, -1):
            items[at + change] = items[at]
    for at in range(len(others)):
        items[start + at] = others[at]


def assign_stepped(items: list[Item], start: int, count: int, step: int, others: list[Item]) -> None:
    if len(others) != count:
        fail()
    for at in range(count):
        items[start + at * step] = others[at]


def delete_slice(items: list[Item], start: int, count: int, step: int) -> None:
    if step < 0:
        start, step = start + (count - 1) * step, -step
    if count:
        kept, left = start, count
        for at in range(start, len(items)):
            if left and at == start + (count - left) * step:
                left -= 1
            else:
                items[kept] = items[at]
                kept += 1
        resize(items, kept, False)


def first_difference(a: list[Item], b: list[Item]) -> int:
    at, shorter = 0, min(len(a), len(b))
    while at < shorter and a[at] == b[at]:
        at += 1
    return at


def equal(a: list[Item], b: list[Item]) -> bool:
    return len(a) == len(b) and first_difference(a, b) == len(a)


def hashed(items: Iterable[Item]) -> int:
    found = 1
    for item in items:
        found = combined(found, hash_of(item))
    return found


def accumulated(held: list[Item], item: Item, func: Item) -> Item:
    """`held` has the running value, once there is one."""
    if held:
        held[0] = checked_sum(held[0], item) if func is None else func(held[0], item)
    else:
        append(held, item)
    return held[0]


def paired(held: list[Item], item: Item) -> tuple[Item, Item]:
    before, held[0] = held[0], item
    return before, item
