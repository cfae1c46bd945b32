"""The module `statistics`. It computes with fractions, so the last bit of a spread may differ here."""

import math
import statistics
from collections.abc import Iterable

from compiler.frontend.registry import stands_for
from compiler.intrinsics import fail, is_numpy_integer, refuse
from compiler.ir import EXACT


def _listed(data: Iterable[float], least: int) -> list[float]:
    items = list(data)
    if len(items) < least:
        fail()
    if is_numpy_integer(items[0]):
        refuse("with NumPy's integers, `statistics` drops fractions or raises; use np.mean or np.std")
    return items


def _whole_if_it_can_be(value: float) -> float:
    return int(value) if abs(value) < EXACT and value % 1 == 0 else value


def _mean(items: list[float]) -> float:
    """Rounding the sum first would give even equal items another mean, so that is corrected."""
    rough = fmean(items)
    if not math.isfinite(rough):
        return rough
    return rough + math.fsum(each for item in items for each in (float(item), -rough)) / len(items)


def _variance(data: Iterable[float], lost: int) -> float:
    """So many degrees of freedom are `lost`."""
    items = _listed(data, 1 + lost)
    centre = _mean(items)
    apart = [float(item) - centre for item in items]
    squares = math.fsum(each * each for each in apart) - math.fsum(apart) ** 2 / len(items)
    return squares / (len(items) - lost)


@stands_for(statistics.fmean)
def fmean(data: Iterable[float]) -> float:
    items = list(data)
    return math.fsum(items) / len(items)


@stands_for(statistics.mean)
def mean(data: Iterable[float]) -> float:
    return _whole_if_it_can_be(_mean(_listed(data, 1)))


@stands_for(statistics.median)
def median(data: Iterable[float]) -> float:
    ordered = sorted(data)
    half = len(ordered) // 2
    return ordered[half] if len(ordered) % 2 else (ordered[half - 1] + ordered[half]) / 2


@stands_for(statistics.variance)
def variance(data: Iterable[float]) -> float:
    return _whole_if_it_can_be(_variance(data, 1))


@stands_for(statistics.pvariance)
def pvariance(data: Iterable[float]) -> float:
    return _whole_if_it_can_be(_variance(data, 0))


@stands_for(statistics.stdev)
def stdev(data: Iterable[float]) -> float:
    return math.sqrt(_variance(data, 1))


@stands_for(statistics.pstdev)
def pstdev(data: Iterable[float]) -> float:
    return math.sqrt(_variance(data, 0))
