"""The whole insertion neighbourhood of a sequence.

Sixteen jobs move later in the even lanes, while the sixteen that mirror them move earlier in the odd
lanes. Both have equally far to go, so few lanes idle.
"""

from compiler.numba.jit import inline, kernel, routine
from compiler.numba.memory import prefetch
from compiler.numba.vectors import Lanes, load, repeat, splat, store, store_where, unzip
from cpu_fallback.flowshop.insertion import CELL, Scan, Step, share, two_steps
from cpu_fallback.flowshop.transposition import LANES
from cpu_fallback.tuned import clamp
from instances.times import Array

_JOBS = LANES // 2
_ROWS_AHEAD = 6


@inline
def _step(scan: Scan, first: int, s: int) -> Step:
    _, jobs, machines, _ = scan.times.shape
    keep = load(scan.keep, LANES - 2 * (s - first) if s - first < _JOBS else 0, LANES)
    return s * machines * CELL, (jobs - s) * machines * CELL - 2, keep


@inline
def _write(scan: Scan, found: Array, first: int, s: int, makespans: Lanes) -> None:
    """The mirrored results lie as far from the end of `found` as the others from its start."""
    jobs, at, lanes = len(found), s * len(found) + first, load(scan.lanes, 0, _JOBS)
    (later, earlier), passed = unzip(makespans), min(s - first + 1, _JOBS)  # Lanes that have a result.
    store_where(found, at, later, lanes < passed)
    store_where(found, found.size - _JOBS - at, earlier, lanes >= _JOBS - passed)
    prefetch(found, at + _ROWS_AHEAD * jobs + _JOBS - 1)
    prefetch(found, found.size - _JOBS - at - _ROWS_AHEAD * jobs)


@routine
def _sweep(scan: Scan, first: int, found: Array) -> None:
    _, jobs, machines, _ = scan.times.shape
    for k in range(machines):
        store(scan.heads, k * LANES, repeat(scan.shared, (first * machines + k) * CELL, LANES))
        for lane in range(_JOBS):
            cell = (min(first + lane, jobs) * machines + k) * CELL
            store(scan.moved, k * LANES + 2 * lane, load(scan.ordered, cell, 2))
    for s in range(first - (jobs - first) % 2, jobs, 2):
        a = _step(scan, first, max(s, first))
        if s < first:
            a = a[0], a[1], splat(0, a[2])
        makespans = two_steps(scan, scan.ordered, a, _step(scan, first, s + 1), 0)
        _write(scan, found, first, s, makespans[0])
        _write(scan, found, first, s + 1, makespans[1])


@kernel
def all_insertions(sequences: Array, found: Array, scan: Scan, sequence: Array) -> None:
    """`found` is by row, new position and old position, so that neighbouring lanes are one store."""
    jobs = len(sequence)
    for row in range(len(sequences)):
        for position in range(jobs):
            sequence[position] = clamp(sequences[row, position], jobs)
        share(scan, sequence, jobs, 0)
        for first in range(0, jobs, _JOBS):
            _sweep(scan, first, found[row])
