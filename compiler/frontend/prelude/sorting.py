"""Stable sorting, heaps and bisection."""

from collections.abc import Iterable

from compiler.frontend.prelude.folds import Item, Key
from compiler.frontend.prelude.sequences import append, pop
from compiler.frontend.prelude.sequences import insert as insert_at
from compiler.frontend.prelude.sequences import reverse as reverse_in_place
from compiler.intrinsics import as_index, fail, is_nan

_RUN = 24  # So many are sorted by insertion.


def _before(a: Item, b: Item, keyed: bool) -> bool:
    return bool(a[0] < b[0] if keyed else a < b)


def _refuse_nan(key: Item) -> None:
    """With one, the order would depend on the algorithm."""
    if is_nan(key):
        fail()


def _merge_sort(items: list[Item], keyed: bool) -> None:
    """If `keyed`, the items are pairs that are ordered by their first."""
    length = len(items)
    for first in range(0, length, _RUN):
        for at in range(first, min(first + _RUN, length)):
            item, gap = items[at], at
            _refuse_nan(item[0] if keyed else item)
            while gap > first and _before(item, items[gap - 1], keyed):
                items[gap] = items[gap - 1]
                gap -= 1
            items[gap] = item
    run = _RUN
    while run < length:
        for middle in range(run, length, 2 * run):
            if _before(items[middle], items[middle - 1], keyed):
                _merge(items, middle - run, middle, min(middle + run, length), keyed)
        run *= 2


def _merge(items: list[Item], first: int, middle: int, last: int, keyed: bool) -> None:
    """From the back, so that an item that was appended to a sorted list moves only as far as it must."""
    right = [items[at] for at in range(middle, last)]
    left_over, right_over = middle, last - middle
    while right_over:
        last -= 1
        if left_over > first and _before(right[right_over - 1], items[left_over - 1], keyed):
            left_over -= 1
            items[last] = items[left_over]
        else:
            right_over -= 1
            items[last] = right[right_over]


def sort(items: list[Item], *, key: Key = None, reverse: bool = False) -> None:
    """Equal items keep their order, also in reverse."""
    sortable = items if key is None else [(key(item), item) for item in items]
    if reverse:
        reverse_in_place(sortable)
    _merge_sort(sortable, key is not None)
    if reverse:
        reverse_in_place(sortable)
    if key is not None:
        for at in range(len(sortable)):
            items[at] = sortable[at][1]


def in_order(items: Iterable[Item], *, key: Key = None, reverse: bool = False) -> list[Item]:
    listed = list(items)
    sort(listed, key=key, reverse=reverse)
    return listed


def nsmallest(n: int, items: Iterable[Item], key: Key = None) -> list[Item]:
    return in_order(items, key=key)[: max(n, 0)]


def nlargest(n: int, items: Iterable[Item], key: Key = None) -> list[Item]:
    return in_order(items, key=key, reverse=True)[: max(n, 0)]


def _rise(heap: list[Item], top: int, at: int, item: Item) -> None:
    while at > top and item < heap[(at - 1) >> 1]:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = item


def _sink(heap: list[Item], top: int, item: Item) -> None:
    """To a leaf and back up, as Python does, so that ties fall alike."""
    at, length = top, len(heap)
    while (child := 2 * at + 1) < length:
        if child + 1 < length and not heap[child] < heap[child + 1]:
            child += 1
        heap[at] = heap[child]
        at = child
    _rise(heap, top, at, item)


def heappush(heap: list[Item], item: Item) -> None:
    append(heap, item)
    _rise(heap, 0, len(heap) - 1, item)


def heapreplace(heap: list[Item], item: Item) -> Item:
    if not heap:
        fail()
    least = heap[0]
    _sink(heap, 0, item)
    return least


def heappop(heap: list[Item]) -> Item:
    last = pop(heap)
    return heapreplace(heap, last) if heap else last


def heappushpop(heap: list[Item], item: Item) -> Item:
    return heapreplace(heap, item) if heap and heap[0] < item else item


def heapify(heap: list[Item]) -> None:
    for at in range(len(heap) // 2 - 1, -1, -1):
        _sink(heap, at, heap[at])


def _bisect(a: list[Item], x: Item, lo: int, hi: int | None, key: Key, right: bool) -> int:
    low, high = as_index(lo), len(a) if hi is None else as_index(hi)
    if low < 0 or high > len(a):
        fail()
    while low < high:
        middle = (low + high) // 2
        rank = a[middle] if key is None else key(a[middle])
        if not x < rank if right else rank < x:
            low = middle + 1
        else:
            high = middle
    return low


def bisect_left(a: list[Item], x: Item, lo: int = 0, hi: int | None = None, *, key: Key = None) -> int:
    return _bisect(a, x, lo, hi, key, False)


def bisect_right(a: list[Item], x: Item, lo: int = 0, hi: int | None = None, *, key: Key = None) -> int:
    return _bisect(a, x, lo, hi, key, True)


def insort_left(a: list[Item], x: Item, lo: int = 0, hi: int | None = None, *, key: Key = None) -> None:
    insert_at(a, _bisect(a, x if key is None else key(x), lo, hi, key, False), x)


def insort_right(a: list[Item], x: Item, lo: int = 0, hi: int | None = None, *, key: Key = None) -> None:
    insert_at(a, _bisect(a, x if key is None else key(x), lo, hi, key, True), x)
