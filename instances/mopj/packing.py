"""Packing one family's orders into as few carriers as can be found."""

import numpy as np

from instances.times import Array

_MOST_TRIES = 50_000
_MOST_ORDERS_SEARCHED = 200


def pack(sizes: Array, capacity: int) -> Array:
    """The carrier of each order: first fit by decreasing size, then a bounded exact search for fewer."""
    order = np.argsort(-sizes, kind="stable")
    falling = sizes[order].tolist()
    room, carriers = np.full(len(sizes), capacity), []
    for size in falling:
        carriers.append(int((room >= size).argmax()))
        room[carriers[-1]] -= size
    while len(sizes) <= _MOST_ORDERS_SEARCHED and (fewer := _search(falling, capacity, max(carriers))):
        carriers = fewer
    return np.unique(carriers, return_inverse=True)[1][np.argsort(order)]


def _search(falling: list[int], capacity: int, count: int) -> list[int] | None:
    room, chosen = [capacity] * count, []
    spare = count * capacity - sum(falling)
    dead_ends: set[tuple[int, ...]] = set()

    def place(index: int) -> bool:
        if index == len(falling):
            return True
        state = tuple(sorted(room))
        wasted = sum(left for left in room if left < falling[-1])
        if wasted > spare or state in dead_ends or len(dead_ends) * count > 10 * _MOST_TRIES:
            return False
        for left in sorted({left for left in room if left >= falling[index]}):
            carrier = room.index(left)
            room[carrier] -= falling[index]
            chosen.append(carrier)
            if place(index + 1):
                return True
            room[chosen.pop()] += falling[index]
        dead_ends.add(state)
        return False

    return chosen if spare >= 0 and place(0) else None
