"""The rarer methods of containers."""

from collections import Counter, deque
from collections.abc import Iterable

from compiler.frontend.prelude.folds import Item
from compiler.frontend.registry import stands_for


@stands_for((dict, "most_common"))
def most_common(counts: Counter[Item], n: int | None = None) -> list[tuple[Item, int]]:
    ranked = sorted(counts.items(), key=lambda pair: pair[1], reverse=True)
    return ranked if n is None else ranked[: max(n, 0)]


@stands_for((deque, "rotate"))
def rotate(items: deque[Item], n: int = 1, /) -> None:
    for _ in range(-n % len(items) if items else 0):
        items.append(items.popleft())


@stands_for((deque, "extendleft"))
def extendleft(items: deque[Item], others: Iterable[Item], /) -> None:
    for item in list(others):
        items.appendleft(item)
