"""The size of a kernel's launches, from how long its earlier ones took."""

from collections.abc import Iterator
from typing import NamedTuple

from compiler.runtime.devices import Event, cupy

# A GPU that drives a display ends a kernel after about 2 s.
SECONDS, _GROWTH = 0.25, 4
_WORTH_SLEEPING = 0.002  # Seconds. Other waits for the device keep a core busy, but end sooner.


class _Launch(NamedTuple):
    start: Event
    end: Event
    work: float


class Pace:
    """Use it with its device current. `least` rows take no longer than one."""

    def __init__(self, least: int) -> None:
        self._least = least
        self.forget()

    def forget(self) -> None:
        """A launch that stopped early says nothing of how long its rows take."""
        self._work = 0.0  # That a launch may have: rows times their cost, in whatever unit the caller has.
        self._seconds = 0.0
        self._untimed: _Launch | None = None

    def _time(self, launch: _Launch) -> None:
        launch.end.synchronize()
        self._untimed, self._seconds = None, cupy().cuda.get_elapsed_time(launch.start, launch.end) / 1000
        grown = launch.work * SECONDS / max(self._seconds, SECONDS / _GROWTH)
        self._work = grown if self._seconds > SECONDS else max(self._work, grown)

    def _rows(self, cost: float) -> int:
        return max(int(self._work / cost), self._least)

    def launches(self, count: int, most: int, cost: float = 1) -> Iterator[slice]:
        """Launch each on the current stream before taking the next. It only waits if that splits the rest."""
        start = 0
        while start < count:
            wanted = min(count - start, most)
            if (last := self._untimed) and (wanted > self._rows(cost) or last.end.done):
                self._time(last)
            rows = min(wanted, self._rows(cost))
            launch = _Launch(cupy().cuda.Event(), cupy().cuda.Event(block=True), rows * cost)
            launch.start.record()
            yield slice(start, start + rows)
            launch.end.record()
            start, self._untimed = start + rows, launch

    def sleep(self) -> None:
        """Until the last launch ends, if launches are long."""
        if (last := self._untimed) and self._seconds > _WORTH_SLEEPING:
            self._time(last)
