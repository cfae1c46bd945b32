"""The programs that the passes make for one decoder's data, and the choice among them by a short timing."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from compiler.ir import Frozen
from compiler.passes.pipeline import Passes
from compiler.runtime import compilation, cpu
from compiler.runtime.executor import FINISHED
from compiler.runtime.specialising import Specialised, Specialiser, lanes_here
from cpu_fallback.rows import score
from cpu_fallback.valid_rows import rule_of, score_valid
from instances.decoder_function import DecoderFunction, Vectors
from instances.times import Array

Rows = Callable[[slice], int]  # Scores any rows, and gives the first that fails.

_CLEAR_GAIN = 3  # If lanes gain this much, no scalar code is compiled.
_ROUNDS, _SECONDS_TO_TIME = 9, 0.2
_MOST_ARENA = 1 << 20  # Of one row. With more, lanes would take much memory, and miss the cache.


class Scorer:
    def __init__(self, code: Specialised, frozen: tuple[Frozen, ...]) -> None:
        self._code, self._frozen, self.lanes = code, frozen, code.program.lanes
        self.program = code.program
        self.cost = 0.0  # The nanoseconds for a row, once it has been timed.

    def bind(self, genes: Vectors, values: Array, check: bool, general: Rows) -> Callable[[], int]:
        """`general` takes the rows that are left over, and a group that fails; more if that goes on."""
        run, count = self._code.bind(*self._frozen, genes, values, np.bool_(check)), len(values)

        def all_rows() -> int:
            done, span = 0, self.lanes
            while done < count:
                failed = run(slice(done, count))
                done = count - count % self.lanes if failed == FINISHED else failed
                if done < count and (bad := general(slice(done, min(done + span, count)))) != FINISHED:
                    return bad
                done, span = done + span, 2 * span
            return FINISHED

        return all_rows


def scorers(
    function: Frozen[DecoderFunction], genes: Vectors, values: Array, passes: Passes, lanes: int
) -> Iterator[Scorer]:
    """That in lanes, if there is one, and then the scalar one. Each is compiled when it is asked for."""
    frozen = (
        function,
        Frozen(
            tuple(
                rule_of(space, passes.tally and not function.value.guards) for space in function.value.spaces
            )
        ),
    )
    specialiser = Specialiser(score_valid, (*frozen, genes, values, np.True_), passes)
    if specialiser.is_possible:
        if lanes > 1 and (code := specialiser.in_lanes(lanes)):
            yield Scorer(code, frozen)
        yield Scorer(specialiser.scalar(), frozen)


def _least_times(tasks: list[Callable[[], object]]) -> list[float]:
    """They take turns, so that a busy spell hits all alike."""
    times, end = [float("inf")] * len(tasks), time.perf_counter() + _SECONDS_TO_TIME
    for _ in range(_ROUNDS):
        for at, task in enumerate(tasks):
            began = time.perf_counter()
            task()
            times[at] = min(times[at], time.perf_counter() - began)
        if time.perf_counter() > end:
            break
    return times


def _chosen(
    function: Frozen[DecoderFunction], genes: Vectors, wanted: Array, passes: Passes
) -> Scorer | None:
    found = np.zeros_like(wanted)
    given = function, genes, found, None, np.True_
    general, times = cpu.bind(score, *given), [0.0]
    candidates: list[Scorer | None] = [None]
    tasks: list[Callable[[], object]] = [partial(general, slice(0, len(found)))]
    lanes = lanes_here() if cpu.arena_bytes(score, *given) <= _MOST_ARENA else 1
    for scorer in scorers(function, genes, found, passes, lanes):
        found[:] = ~wanted if wanted.dtype.kind == "i" else np.nan
        tasks.append(task := scorer.bind(genes, found, True, general))
        if task() != FINISHED or not np.array_equal(found, wanted):
            warnings.warn(
                "specialised code failed its self-check, so slower code is used; please report this",
                stacklevel=2,
            )
            return None
        candidates.append(scorer)
        times = _least_times(tasks)
        scorer.cost = 1e9 * times[-1] / len(found)
        if times[0] > _CLEAR_GAIN * times[-1]:
            break
    return candidates[times.index(min(times))]


def quickest(function: Frozen[DecoderFunction], genes: Vectors, values: Array) -> Scorer | None:
    """None stands for the general program. The choice is made once, on the first sample that is valid."""
    passes = Passes.chosen()
    key = "quickest", passes, *(each.dtype for each in genes)
    if key not in function.prepared and any(passes):
        count = len(values) - len(values) % lanes_here()
        genes, wanted = tuple(each[:count] for each in genes), np.empty_like(values[:count])
        if cpu.bind(score, function, genes, wanted, None, np.True_)(slice(0, count)) == FINISHED:
            with compilation.running(), compilation.lock:
                function.prepared[key] = _chosen(function, genes, wanted, passes)
    return function.prepared.get(key)
