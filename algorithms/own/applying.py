"""Applying an operator to a population, within the budget.

Rows count as if they ran one after another, so slices, threads and devices change no result.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from algorithms.dominance import nondominated
from algorithms.own.choosing import Choice, choose
from algorithms.own.compiled import MOST_EVALUATIONS
from algorithms.own.interpreted import Interpreted
from algorithms.own.operator import Data, Operator, split
from algorithms.own.tiers import Batch, Done
from algorithms.run import Run, Stop
from algorithms.variation import Genome, Variation
from compiler.ir import Fault, listed
from compiler.runtime import compilation
from compiler.runtime.executor import HostExecutor
from instances.custom.binding import entry_of
from instances.custom.errors import given_up
from instances.errors import InputError
from instances.times import Array

_SLICE_SECONDS, _GRACE_SECONDS = 0.04, 2.0
_MOST_VERSIONS, _LEAST_ON_DEVICE = 4, 1024


@dataclass
class _Use:
    """An operator within one run."""

    function: Callable[..., object]
    constants: dict[str, object]
    has_changed: Callable[[], bool]
    choice: Choice
    reference: Interpreted
    size: int  # Of a slice.
    cap: int  # The evaluations after which a row is started again with more, so that the clock is looked at.


class Applier:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._uses: dict[object, list[_Use]] = {}
        self._versions: dict[object, set[str]] = {}
        self._warned: set[str] = set()

    def _use(self, function: Callable[..., object], variation: Variation, packs: int, data: Data) -> _Use:
        code = entry_of(function).__code__ if callable(function) else None
        known = self._uses.setdefault(key := (code, packs, data.kinds, *data.constants), [])
        for use in known:
            same = all(each is use.constants[name] for name, each in data.constants.items())
            if use.function == function and same and not use.has_changed():
                return use
        run, scorer = self._run, self._run.scorer
        with nullcontext() if known else compilation.running():
            operator = Operator(function, run.instance, packs, data)
        (versions := self._versions.setdefault(key, set())).add(operator.digest)
        if is_steady := len(versions) <= _MOST_VERSIONS:
            choice = choose(operator, scorer, variation.executor, packs, data)
        else:
            changing = Fault(
                operator.place, "what it reads keeps changing; pass that to apply as numbers or arrays"
            )
            choice = Choice(
                operator, known[0].choice.as_arrays, None, [changing] * (scorer.backend != "numpy")
            )
        self._tell(choice)
        reference = Interpreted(
            operator, choice.as_arrays, scorer, lambda seconds: seconds > _GRACE_SECONDS and run.overdue
        )
        size, cap = (
            (known[0].size, known[0].cap) if known and is_steady else self._first_sizes(choice, variation)
        )
        known.insert(0, _Use(function, data.constants, operator.has_changed, choice, reference, size, cap))
        del known[_MOST_VERSIONS + 1 :]
        return known[0]

    def _first_sizes(self, choice: Choice, variation: Variation) -> tuple[int, int]:
        spec = self._run.scorer.decoder_spec() if choice.compiled and choice.operator.scores else None
        cap = int(1e9 * _SLICE_SECONDS / spec.cost) + 16 if spec else MOST_EVALUATIONS
        return _LEAST_ON_DEVICE if variation.executor.on_device else 1, cap

    def _tell(self, choice: Choice) -> None:
        name = choice.operator.place.text
        if choice.faults and self._run.scorer.wide:
            raise InputError(listed(f"{name} cannot run on the cuda backend", choice.faults))
        text = listed(f"{name} runs in the interpreter, which is far slower", choice.faults)
        if choice.faults and text not in self._warned:
            self._warned.add(text)
            warnings.warn(text, stacklevel=2)

    def apply(
        self,
        function: Callable[..., object],
        variation: Variation,
        packs: Sequence[Genome],
        given: Mapping[str, object],
    ) -> Genome:
        run, data = self._run, split(given)
        use, children = (
            self._use(function, variation, len(packs), data),
            tuple(variation.empty(len(packs[0][0]))),
        )
        elite = np.ascontiguousarray(run.archive.keys)
        found: list[list[Array]] = []
        try:
            self._rows(use, Batch(variation.executor, packs, children, data, run.draw_seed(), elite), found)
        finally:
            if found:
                genomes = list(map(np.concatenate, zip(*found, strict=True)))
                run.offer(genomes, run.scorer.decode(genomes)[0])
        run.poll()
        return children

    def _take(self, done: Done, rows: int, found: list[list[Array]]) -> None:
        """Count the first rows, and keep the best of what they found."""
        self._run.evaluations += int(done.used[:rows].sum())
        if len(points := done.keys[done.rows < rows]):
            found.append(
                done.fetch(np.sort(nondominated(points)) if points.shape[1] > 1 else points.argmin(axis=0))
            )

    def _rows(self, use: _Use, batch: Batch, found: list[list[Array]]) -> None:
        run, start, count = self._run, 0, len(batch.children[0])
        tier = use.choice.compiled or use.reference
        while start < count:
            rows, cap, began = (
                slice(start, min(start + use.size, count)),
                min(use.cap, run.allowance),
                run.seconds,
            )
            done = tier.run(batch, rows, cap)
            seconds, whole = run.seconds - began, len(done.used) - (done.is_capped or done.has_failed)
            fitting = int(done.used[:whole].cumsum().searchsorted(run.allowance, "right"))
            if fitting == len(done.used):
                self._take(done, fitting, found)
                self._resize(use, batch, fitting, seconds)
            elif done.used[: fitting + 1].sum() + done.is_capped > run.allowance:
                self._take(done, fitting, found)
                self._take(
                    tier.run(batch, slice(start + fitting, start + fitting + 1), run.allowance), 1, found
                )
                raise Stop("max_evaluations")
            elif done.has_failed:
                self._take(done, fitting + 1, found)
                self._fail(use, batch, start + fitting, cap)
            elif run.overdue:
                self._take(done, fitting + 1, found)
                run.stop_if_overdue()
            elif cap == MOST_EVALUATIONS:
                raise InputError(
                    f"{use.choice.operator.place} scores over {cap:,} genomes in one row; end it sooner"
                )
            else:
                self._take(done, fitting, found)
                left = (run.budget.time_limit or math.inf) - run.seconds
                use.cap = min(int(cap * min(max(left / max(seconds, 1e-6), 1.1), 4)) + 1, MOST_EVALUATIONS)
                use.size = use.size if batch.executor.on_device else min(use.size, run.scorer.threads)
            start += fitting
            if start < count and (found or len(run.archive)):
                run.stop_if_overdue()

    def _resize(self, use: _Use, batch: Batch, rows: int, seconds: float) -> None:
        threads = self._run.scorer.threads
        least = _LEAST_ON_DEVICE if batch.executor.on_device else threads if use.choice.compiled else 1
        if rows == use.size or seconds > _SLICE_SECONDS:
            use.size = max(min(int(rows * _SLICE_SECONDS / max(seconds, 1e-6)), 8 * rows), least)
        if use.choice.compiled and not batch.executor.on_device:
            use.choice.compiled.cost = 1e9 * seconds / max(rows / threads, 1)

    def _fail(self, use: _Use, batch: Batch, row: int, cap: int) -> NoReturn:
        """Python says why, unless the row passed a limit."""
        why = None
        if compiled := use.choice.compiled:
            get = batch.executor.get
            packs = [tuple(map(get, pack)) for pack in batch.packs]
            batch = batch._replace(
                executor=HostExecutor(1), packs=packs, children=tuple(map(get, batch.children))
            )
            why = compiled.diagnosis(batch, row, cap)
            use.reference.error = None
            if not (why and why[1]):
                use.reference.run(batch, slice(row, row + 1), cap)
        if use.reference.error:
            raise use.reference.error
        raise given_up(why and why[0], use.choice.operator.place, f" (row {row})")
