"""A user's function, called by Python. This is the reference, and the tier for what cannot be compiled."""

import math
import threading
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import TypeGuard

import numpy as np

from compiler.frontend.sources import written
from compiler.interpreter.freezing import Freezer
from compiler.interpreter.snapshot import Snapshot
from compiler.interpreter.watchdog import Overrun, watched
from compiler.ir import EXACT, Location
from instances.base import frozen
from instances.custom.errors import StrictFloats, WrongReturn, error_type, explained, line_of
from instances.errors import InputError
from instances.genes import widened
from instances.goals import encoded, violations
from instances.times import Array

Outcome = Sequence[float] | InputError


class TooLong(InputError):
    """A call was ended from outside."""


class _Wrong(BaseException):
    """Ends the calls at a result that is an error."""


def _are_plain(results: list[object]) -> TypeGuard[list[float]]:
    if not {*map(type, results)} <= {int, float}:
        return False
    try:
        return bool((np.abs(np.array(results, float)) < EXACT).all())
    except OverflowError:
        return False


class Interpreter:
    """It works on a copy of its own, and each call starts from the data as it was bound."""

    def __init__(
        self,
        function: Callable[..., object],
        genes: Sequence[str],
        data: Mapping[str, object],
        originals: Mapping[str, object],
        returned: Sequence[str | None],
        maximize: Collection[str],
        place: Location,
    ) -> None:
        """`originals` are the data that is not passed as arrays, or need not be."""
        freezer = Freezer(function)
        self._function, self._originals = freezer.freeze((function, dict(originals)))
        self._snapshot = Snapshot(freezer.mutable)
        self._genes, self._data, self._returned, self._place = genes, data, returned, place
        self._kept = [at for at, name in enumerate(returned) if name is not None]
        self._signs = [-1 if returned[at] in maximize else 1 for at in self._kept]
        self._arrays = {
            name
            for name, each in data.items()
            if isinstance(each, np.ndarray) and each is not originals.get(name)
        }
        self._callers: dict[frozenset[str], Callable[..., object]] = {}
        self._lock = threading.RLock()
        self._violates = False

    def _caller(self, as_lists: frozenset[str]) -> Callable[..., object]:
        """A loop over rows that hands each result on. Written out, it costs no more than a user's own."""
        if as_lists not in self._callers:
            taken = {
                name: each
                for name, each in self._originals.items()
                if name in as_lists or name not in self._arrays
            }
            data = {f"_{name}": each for name, each in {**self._data, **taken}.items()}
            listed = ", ".join(f"{name}=_{name}" for name in (*self._genes, *self._data))
            genes = "".join(f"_{name}, " for name in self._genes)
            source = f"def call(rows, keep):\n for {genes} in rows: keep(function({listed}))"
            self._callers[as_lists] = written(source, data | {"function": self._function})
        return self._callers[as_lists]

    def outcomes(
        self,
        vectors: Sequence[Array],
        as_lists: Collection[str],
        expired: Callable[[float], bool] | None = None,
    ) -> list[Outcome]:
        """For valid genomes, up to the first that gives an error. `expired` can end a long call."""
        call = self._caller(frozenset(as_lists))
        with self._lock, np.errstate(all="log", under="ignore", call=StrictFloats()):
            while True:
                columns: list[Iterable[object]] = [
                    rows.tolist() if name in as_lists else frozen(widened(rows))
                    for name, rows in zip(self._genes, vectors, strict=True)
                ]
                try:
                    found = self._call_each(partial(call, zip(*columns, strict=True)), expired)
                finally:
                    self._snapshot.restore()
                    spoilt = self._snapshot.finds_more()
                if found is not None and (not spoilt or len(found) < 2):
                    return found

    def _call_each(
        self, call: Callable[[Callable[[object], None]], object], expired: Callable[[float], bool] | None
    ) -> list[Outcome] | None:
        """The outcomes, or None if the calls must be made again.

        Where nothing is to be done between calls, their results are looked at afterwards, which is quicker.
        """
        found: list[Outcome] = []
        results: list[object] = []
        failure: list[Outcome] = []
        in_turn = self._violates or self._snapshot.changing or self._signs != [1] or len(self._returned) > 1

        def keep(result: object) -> None:
            found.append(values := self._objectives(result))
            if isinstance(values, InputError):
                raise _Wrong
            if total[0]:
                found[-1], total[0] = [encoded(total[0])] * len(self._kept), 0.0
            self._snapshot.restore()

        with violations() as total:
            try:
                with watched(expired, found if in_turn else results):
                    call(keep if in_turn else results.append)
            except _Wrong:
                pass
            except Overrun as error:
                failure = [TooLong(f"{line_of(error, self._place)}: this loop does not end, or not in time")]
            except (Exception, SystemExit) as error:  # Whatever the user's code raises.
                failure = [explained(error, self._place)]
        if total[0] and not in_turn:
            self._violates = True
            return None
        if results and _are_plain(results):
            return [*zip(results), *failure]
        for result in results:
            found.append(values := self._objectives(result))
            if isinstance(values, InputError):
                return found
        return found + failure

    def _objectives(self, result: object) -> Outcome:
        place, count = self._place, len(self._returned)
        is_several = isinstance(result, tuple | list) or (isinstance(result, np.ndarray) and result.ndim)
        items = list(result) if is_several and isinstance(result, tuple | list | np.ndarray) else [result]
        if len(items) == 1 and isinstance(items[0], float) and items[0] == math.inf:
            return [math.inf] * len(self._kept)
        values: list[float] = []
        for item in map(items.__getitem__, self._kept) if len(items) == count else items[:1]:
            item = item.item() if isinstance(item, np.generic | np.ndarray) and not item.ndim else item
            if not isinstance(item, int | float):
                return WrongReturn(f"{place} returns {result!r:.60}; return a number, or a tuple of numbers")
            values.append(item)
        if len(items) != count:
            return WrongReturn(
                f"{place} returns {len(items)} value(s) for {count} objective(s); name each in "
                "objectives=[...], with None for an item that is no objective"
            )
        values = [
            0 - each if sign < 0 and each != math.inf else each
            for each, sign in zip(values, self._signs, strict=True)
        ]
        for at, value in zip(self._kept, values, strict=True):
            if not value > -math.inf:
                shown = "NaN" if value != value else value
                return InputError(
                    f"{place} gives {shown} for {self._returned[at]}; "
                    "return math.inf for an infeasible genome"
                )
            if isinstance(value, int) and abs(value) >= 2**63:
                return error_type(OverflowError)(
                    f"{place} gives an overflow for {self._returned[at]}: integers have 64 bits"
                )
        return values
