"""Decimal times, held exactly as integers and a power of ten."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from compiler.typing import Array as Array
from instances.errors import InputError
from instances.limits import exact
from instances.schema import Number

MOST_DECIMALS = 6


def to_ticks(times: Sequence[Number], place: Callable[[int], str]) -> tuple[Array, int]:
    """The times as int64 ticks, and the ticks in one unit. `place` names the time at an index."""
    for index, time in enumerate(times):
        if not 0 <= time < math.inf:
            raise InputError(f"{place(index)}: a time must be a finite number from 0 up, not {time}")
    exact(int(max(times, default=0)))
    if all(type(time) is int for time in times):
        return np.array(times, np.int64), 1
    given = np.array(times, np.float64)
    values = _rounded(given, place)
    for decimals in range(MOST_DECIMALS + 1):
        ticks = np.rint(values * 10**decimals)
        if not (wrong := _is_finer(values, decimals) | (ticks > 2**48)).any():
            return ticks.astype(np.int64), 10**decimals
    index = int(wrong.argmax())
    raise InputError(f"{place(index)}: {times[index]} has too many digits; beside decimal times, 14 are held")


def _is_finer(values: Array, decimals: int) -> Array:
    """A few units in the last place are forgiven, so that 0.1 + 0.2 is 0.3."""
    ticks = np.rint(scaled := values * 10**decimals)
    return np.abs(scaled - ticks) > 4 * np.spacing(ticks)


def _rounded(given: Array, place: Callable[[int], str]) -> Array:
    values, long = given.copy(), _is_finer(given, MOST_DECIMALS)
    single = long & (given.astype(np.float32) == given)  # These are taken as single precision prints them.
    values[single] = given[single].astype(np.float32).astype(str).astype(float)
    values[long] = values[long].round(MOST_DECIMALS)
    if (changed := np.flatnonzero(np.abs(values - given) > np.maximum(given * 2.0**-23, 1e-12))).size:
        first = changed[0]
        warnings.warn(
            f"{len(changed)} time(s) were rounded to {MOST_DECIMALS} places, first {place(first)}: "
            f"{given[first]:.12g} to {values[first]:.12g}",
            stacklevel=2,
        )
    return values


def from_ticks(ticks: Any, scale: int) -> Any:
    """Ticks in the user's unit: integers stay integers unless the instance has decimal times."""
    return ticks if scale == 1 else ticks / scale


def total(ticks: Array) -> int:
    """A sum that cannot overflow."""
    return sum(ticks.ravel().tolist())
