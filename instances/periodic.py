"""Breaks that repeat for ever, such as the hours outside a daily shift."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from instances.errors import InputError
from instances.limits import within


class Periodic(NamedTuple):
    """In ticks."""

    start: int
    end: int
    period: int

    def until(self, time: int) -> list[tuple[int, int]]:
        within(max(time - self.start, 0) // self.period, "breaks", least=0)
        return [(start, start + self.end - self.start) for start in range(self.start, time + 1, self.period)]


def delay(breaks: Sequence[Periodic], longest: int, resumable: bool) -> int:
    """A bound on what these add to one operation of at most `longest` ticks."""
    cycle, first = math.lcm(*(each.period for each in breaks)), max(each.start for each in breaks)
    gaps, free = [], first + cycle
    for start, end in sorted(span for each in breaks for span in each.until(first + 3 * cycle)):
        if start > free:
            gaps.append((free, start))
        free = max(free, end)
    free_time = sum(min(stop, first + 2 * cycle) - min(start, first + 2 * cycle) for start, stop in gaps)
    if not gaps:
        raise InputError("they leave the machine no time to work")
    if resumable:
        return (longest // free_time + 2) * cycle
    if longest > max(stop - start for start, stop in gaps):
        raise InputError(
            'an operation is longer than every gap between them; shorten them, or set "resumable"'
        )
    return cycle
