"""Puts back what a call has changed, so that each starts from the data as it was bound."""

from collections import deque
from collections.abc import Iterable, MutableMapping
from types import CellType, MemberDescriptorType
from typing import Any

import numpy as np

Part = Any  # A list, a dictionary, a set, a deque, an array, a cell, a class, or an object with slots.


def slots_of(thing: object) -> dict[str, object]:
    members = (item for cls in type(thing).__mro__ if "__slots__" in vars(cls) for item in vars(cls).items())
    names = [name for name, member in members if isinstance(member, MemberDescriptorType)]
    return {name: getattr(thing, name) for name in names if hasattr(thing, name)}


def _state(part: Part) -> object:
    """A shallow copy, which compares quickly since its items are the very same."""
    if isinstance(part, np.ndarray):
        return part.tobytes() if part.dtype != object else list(part.flat)
    if isinstance(part, CellType):
        return [part.cell_contents] if part != CellType() else []
    if isinstance(part, dict):
        return dict(part)
    if isinstance(part, list | deque | set):
        return set(part) if isinstance(part, set) else list(part)
    return dict(vars(part)) if isinstance(part, type) else slots_of(part)


def _restore(part: Part, state: Any) -> None:
    if isinstance(part, np.ndarray):
        part.flat[:] = np.frombuffer(state, part.dtype) if part.dtype != object else state
    elif isinstance(part, CellType):
        part.cell_contents = state[0] if state else None
    elif isinstance(part, dict):
        part.clear()
        (dict.update if type(part) is dict else MutableMapping.update)(part, state)  # A Counter would add.
    elif isinstance(part, set):
        part.clear()
        part.update(state)
    elif isinstance(part, list | deque):
        part.clear()
        part.extend(state)
    else:
        now = _state(part)
        assert isinstance(now, dict)
        owner = type if isinstance(part, type) else object
        for name in now.keys() - state.keys():
            owner.__delattr__(part, name)
        for name, value in state.items():
            if now.get(name, now) is not value:
                owner.__setattr__(part, name, value)


def _differ(now: object, then: object) -> bool:
    try:
        return now != then
    except Exception:  # An item has been replaced by one that cannot be compared, such as an array.
        return True


class Snapshot:
    """Most functions change nothing. So it only restores the parts that it has ever seen changed."""

    def __init__(self, parts: Iterable[Part]) -> None:
        parts = [
            part
            for part in parts
            if isinstance(part, np.ndarray | CellType | type | dict | list | deque | set) or slots_of(part)
        ]
        self._plain = [part for part in parts if type(part) in (list, dict, set)]
        self._others = [part for part in parts if type(part) not in (list, dict, set)]
        self._states = list(map(_state, self._plain)), list(map(_state, self._others))
        self.changing: list[tuple[Part, object]] = []

    def restore(self) -> None:
        for part, state in self.changing:
            _restore(part, state)

    def differs(self) -> bool:
        return _differ((self._plain, list(map(_state, self._others))), self._states)

    def finds_more(self) -> bool:
        """After `restore`: whether other parts have changed. From now on those are restored too."""
        if not self.differs():
            return False
        now = self._plain, list(map(_state, self._others))
        known = {id(part) for part, _ in self.changing}
        triples = zip(
            self._plain + self._others, now[0] + now[1], self._states[0] + self._states[1], strict=True
        )
        more = [
            (part, then) for part, state, then in triples if id(part) not in known and _differ(state, then)
        ]
        self.changing += more
        self.restore()
        return bool(more)
