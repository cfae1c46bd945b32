"""Programs for this processor that hold only for the frozen data and the shapes that they were made from.

The cache on disk is keyed by the code. Instances of one size share it if their bounds give the same proofs.
"""

import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from compiler.frontend.arguments import flatten
from compiler.frontend.translation import translate
from compiler.ir import Frozen, Interval, Program
from compiler.passes import pipeline
from compiler.passes.divergence import DivergesError
from compiler.passes.pipeline import Passes
from compiler.passes.row_loads import Extent
from compiler.runtime import cpu

Bounds = tuple[tuple[int, Interval], ...]  # By parameter.

# Blocks. In a larger program, unrolling takes seconds more than a batch, or even a long run, would gain.
_MOST_TO_UNROLL, _MOST_IN_A_LONG_RUN = 400, 1500
_LARGEST_SIZE = 64  # A number up to this, or up to an array's length, is taken to be a size.


def lanes_here() -> int:
    """Two vectors of 32-bit lanes, so that one need not wait for the other."""
    return 32 if cpu.has_feature("avx512bw") else 16 if cpu.has_feature("avx2") else 8


def _unpacked(flat: Sequence[object], is_frozen: bool = False) -> Iterator[tuple[object, bool]]:
    for each in flat:
        if isinstance(each, Frozen):
            yield from _unpacked(each.prepared[False][1], True)
        else:
            yield each, is_frozen


def _rounded(number: int, longest: int) -> Interval:
    """Only a size becomes a constant of the code."""
    if abs(number) <= longest:
        return number, number
    top = 1 << abs(number).bit_length()
    return (top // 2, top - 1) if number > 0 else (1 - top, -top // 2)


@lru_cache(maxsize=64)
def _scalar(general: Program, known: Bounds, passes: Passes) -> Program:
    return pipeline.specialised(general, dict(known), passes)


@lru_cache(maxsize=64)
def _compiled(name: str, program: Program, most_to_unroll: int = _MOST_TO_UNROLL) -> cpu.Compiled:
    return cpu.Compiled(name, program, cpu.is_optimised(), unrolls=len(program.blocks) < most_to_unroll)


def _form(arguments: tuple[object, ...], flat: list[object]) -> Hashable:
    """All that a specialised program takes for granted."""
    signature = flatten(arguments, flat, False)
    frozen = [each for each in flat if type(each) is Frozen]
    return signature, *frozen, *(each.shape[1:] for each in flat if isinstance(each, np.ndarray))


class Specialised:
    """`function(row, *arguments)`. Arguments that are not frozen may change, but not their rows' shape."""

    def __init__(self, compiled: cpu.Compiled, form: Hashable, frozen: dict[int, object]) -> None:
        self._compiled, self._form, self.program = compiled, form, compiled.program
        types = self.program.parameters
        self._frozen = {
            at: np.ascontiguousarray(each, types[at][0]) if isinstance(each, np.ndarray) else each
            for at, each in frozen.items()
        }
        self._changing = [at for at in range(len(types)) if at not in frozen]
        self._words = [cpu.words_of([self._frozen.get(at, 0)]) for at in range(len(types))]

    def bind(self, *arguments: object) -> Callable[[slice], int]:
        """As `cpu.bind`, but for whole groups of lanes. If a row fails, it gives the first of its group."""
        flat, words = list[object](), list(self._words)
        if _form(arguments, flat) != self._form:
            raise TypeError("a specialised program is given other data or other shapes")
        for at, each in zip(self._changing, (each for each in flat if type(each) is not Frozen), strict=True):
            words[at] = cpu.words_of([each])
        joined, lanes = b"".join(words), self.program.lanes

        def run(rows: slice, alive: object = arguments) -> int:
            return max(lanes * self._compiled.run(joined, rows.start // lanes, rows.stop // lanes), -1)

        return run


class Specialiser:
    def __init__(
        self, function: Callable[..., object], arguments: tuple[object, ...], passes: Passes
    ) -> None:
        self._name, self._passes, flat = function.__name__, passes, list[object]()
        self._form = _form(arguments, flat)
        self._general = translate(function, flatten(arguments, [], False), 1, None)
        flatten(self._general.captured, flat, False)
        self._given = list(_unpacked(flat))
        self._frozen = {at: each for at, (each, is_frozen) in enumerate(self._given) if is_frozen}
        self.is_possible = any(passes) and pipeline.can_be_specialised(self._general)

    @cached_property
    def _known(self) -> dict[int, Interval]:
        arrays = {at: each for at, (each, _) in enumerate(self._given) if isinstance(each, np.ndarray)}
        sizes = {
            at + 1 + axis: length
            for at, each in arrays.items()
            for axis, length in enumerate(each.shape)
            if axis or at in self._frozen
        }
        known, longest = (
            {at: (length, length) for at, length in sizes.items()},
            max([_LARGEST_SIZE, *sizes.values()]),
        )
        for at, each in self._frozen.items():
            if at not in sizes and (held := np.asarray(each)).dtype.kind in "iu" and held.size:
                least, greatest = int(held.min()), int(held.max())
                if greatest < 2**63:
                    known[at] = (least, greatest) if at in arrays else _rounded(least, longest + 1)
        return known

    @cached_property
    def _program(self) -> Program:
        return _scalar(self._general, tuple(self._known.items()), self._passes)

    def scalar(self, runs_long: bool = False) -> Specialised:
        most = _MOST_IN_A_LONG_RUN if runs_long else _MOST_TO_UNROLL
        return Specialised(_compiled(self._name, self._program, most), self._form, self._frozen)

    def in_lanes(self, lanes: int) -> Specialised | None:
        """None if its rows take paths that are too different."""
        if not self._passes.lanes or sys.byteorder != "little":
            return None
        extents = {
            at: Extent(each.size * self._program.parameters[at][0].itemsize, False)
            if is_frozen
            else Extent(each[:1].nbytes, True)
            for at, (each, is_frozen) in enumerate(self._given)
            if isinstance(each, np.ndarray)
        }
        try:
            program = pipeline.spread(self._program, self._known, extents, lanes, self._passes)
        except DivergesError:
            return None
        return Specialised(_compiled(self._name, program), self._form, self._frozen)
