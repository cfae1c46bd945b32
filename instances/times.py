"""Decimal times, held exactly as integers and a power of ten."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.limits import exact
from instances.schema import Number

Array = NDArray[Any]
MOST_DECIMALS = 6


def to_ticks(times: Sequence[Number], place: Callable[[int], str]) -> tuple[Array, int]:
    """The times as int64 ticks, and the ticks in one unit. `place` names the time at an index."""
    for index, time in enumerate(times):
        if not 0 <= time < math.inf:
            raise InputError(f"{place(index)}: a time must be a finite number from 0 up, not {time}")
    exact(int(max(times, default=0)))
    if all(type(time) is int for time in times):
        return np.array(times, np.int64), 1
    values = np.array(times, np.float64)
    for decimals in range(MOST_DECIMALS + 1):
        scaled = values * 10**decimals
        ticks = np.rint(scaled)
        # A few units in the last place are forgiven, so that 0.1 + 0.2 is 0.3.
        wrong = (np.abs(scaled - ticks) > 4 * np.spacing(ticks)) | (ticks > 2**48)
        if not wrong.any():
            return ticks.astype(np.int64), 10**decimals
    index = int(wrong.argmax())
    raise InputError(
        f"{place(index)}: {times[index]} has too many digits; "
        f"round decimal times to {MOST_DECIMALS} places and 14 digits"
    )


def from_ticks(ticks: Any, scale: int) -> Any:
    """Ticks in the user's unit: integers stay integers unless the instance has decimal times."""
    return ticks if scale == 1 else ticks / scale


def total(ticks: Array) -> int:
    """A sum that cannot overflow."""
    return sum(ticks.ravel().tolist())
