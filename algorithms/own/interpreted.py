"""An operator, called by Python. This is the reference, and the tier for what cannot be compiled."""

from collections.abc import Callable

import numpy as np

from algorithms.dominance import keys
from algorithms.own import paths
from algorithms.own.draws import drawing
from algorithms.own.operator import Data, Operator
from algorithms.own.rows import sequence_of, shown
from algorithms.own.tiers import Batch, Done, goals_of, reading_of
from algorithms.scorer import Scorer
from algorithms.variation import Genome
from compiler.interpreter.watchdog import Overrun, watched
from instances.base import Instance
from instances.custom.errors import StrictFloats, explained, line_of
from instances.errors import InputError, located
from instances.times import Array


class _Capped(BaseException):
    """Like Ctrl-C, it passes a user's `except Exception`."""


def _vectors(instance: Instance, genome: object) -> Genome:
    found = []
    for vector in instance.genome:
        if not hasattr(genome, vector.name):
            raise InputError(f"a {type(genome).__name__} has no `{vector.name}`; pass the genome itself")
        genes = np.array(getattr(genome, vector.name))
        if genes.shape != (vector.length,) or genes.dtype.kind not in "biuf":
            has = (
                f"has {len(genes)}"
                if genes.ndim == 1 and len(genes) != vector.length
                else f"is {genes.tolist()!r:.40}"
            )
            raise InputError(f"{vector.name} must have {vector.length} genes, and {has}")
        found.append(genes.astype(float) if vector.is_real else genes + 0)
    if cause := instance.fault(*found):
        raise InputError(cause)
    return tuple(instance.narrowed(found))


class _Score:
    def __init__(self, scorer: Scorer, cap: int, elite: Array, on_call: Callable[[], bool]) -> None:
        self._scorer, self._cap, self._elite, self._on_call = scorer, cap, elite, on_call
        self._goals = goals_of(scorer.instance)
        self.used, self.finds = 0, list[tuple[Array, Genome]]()

    def __call__(self, genome: object) -> float | tuple[float, ...]:
        instance = self._scorer.instance
        with located("score is given an invalid genome"):
            self._latest = vectors = _vectors(instance, genome)
        if self.used == self._cap or (self._on_call() and self.used):
            raise _Capped
        with np.errstate(all="ignore"):
            (point,) = keys(instance, self._scorer.decode([genes[None] for genes in vectors])[0])
        self.used += 1
        if not (self._elite <= point).all(axis=1).any():
            self.finds.append((point, vectors))
        found = tuple(
            shown(self._goals, *pair) for pair in zip(point.tolist(), self._goals.maximised, strict=True)
        )
        return found if len(found) > 1 else found[0]

    def schedule(self, genome: object) -> list[paths.Operation]:
        self(genome)
        instance = self._scorer.instance
        records = paths.records_of(instance, self._scorer.schedule(self._latest).table)
        return paths.operations(records, reading_of(instance), sequence_of(instance.spaces, self._latest))

    def critical_path(self, genome: object) -> list[paths.Operation]:
        return paths.critical_path(self.schedule(genome))


class Interpreted:
    def __init__(
        self, operator: Operator, as_arrays: frozenset[str], scorer: Scorer, overdue: Callable[[float], bool]
    ) -> None:
        """`overdue` says whether a row that has taken so many seconds since it last scored is to be ended."""
        self._operator, self._scorer, self._overdue = operator, scorer, overdue
        self._call = operator.caller(as_arrays)
        self.error: InputError | None = None  # Of the last row that failed.

    def _child(self, row: int, parents: list[Genome], data: Data, score: _Score) -> Genome:
        place = self._operator.place
        inputs = (each.tolist() if name in data.lists else each for name, each in data.arrays.items())
        try:
            child, returned = self._call(*inputs, parents, score, *data.numbers.values())
        except Overrun as error:
            raise Endless(f"{line_of(error, place)}: this loop does not end, or not in time") from None
        except (Exception, SystemExit) as error:  # Whatever the user's code raises.
            if isinstance(error, InputError):
                raise type(error)(f"{line_of(error, place)}: {error} (row {row})") from error.__cause__
            made = explained(error, place)
            raise type(made)(f"{made} (row {row})") from error
        if isinstance(returned, list | np.ndarray) or (
            isinstance(returned, type(child)) and returned is not child
        ):
            raise InputError(
                f"{place} returns its child; change its first argument instead, which becomes the child"
            )
        with located(f"{place} gives an invalid child in row {row}"):
            return _vectors(self._operator.instance, child)

    def run(self, batch: Batch, rows: slice, cap: int) -> Done:
        snapshot = self._operator.snapshot
        while True:  # Each row starts from the data as it was frozen.
            try:
                done = self._run(batch, rows, cap)
            finally:
                snapshot.restore()
                spoilt = snapshot.finds_more()
            if not spoilt or len(done.used) < 2:
                return done

    def _run(self, batch: Batch, rows: slice, cap: int) -> Done:
        executor, scores, children = batch.executor, list[_Score](), list[Genome]()
        packs = [[executor.get(vector[rows]) for vector in pack] for pack in batch.packs]
        is_capped, self.error = False, None

        def on_call() -> bool:
            watch.calls += 1
            return self._overdue(float("inf"))

        with np.errstate(all="log", under="ignore", call=StrictFloats()):
            try:
                with watched(self._overdue) as watch:
                    for at, row in enumerate(range(rows.start, rows.stop)):
                        scores.append(_Score(self._scorer, cap, batch.elite, on_call))
                        with drawing(batch.seed, row):
                            parents = [tuple(vector[at] for vector in pack) for pack in packs]
                            children.append(self._child(row, parents, batch.data, scores[-1]))
                        self._operator.snapshot.restore()
                        watch.calls += 1
            except _Capped:
                is_capped = True
            except InputError as error:
                self.error = error
        for target, made in zip(batch.children, zip(*children, strict=True), strict=False):
            target[rows.start : rows.start + len(made)] = executor.put(np.array(made))
        finds = [(at, *each) for at, score in enumerate(scores) for each in score.finds]
        return Done(
            np.array([score.used for score in scores]),
            is_capped,
            self.error is not None,
            np.array([each[0] for each in finds], int),
            np.array([each[1] for each in finds], batch.elite.dtype).reshape(-1, batch.elite.shape[1]),
            lambda some: list(map(np.array, zip(*(finds[at][2] for at in some), strict=True))),
        )


class Endless(InputError):
    """A row was ended from outside."""
