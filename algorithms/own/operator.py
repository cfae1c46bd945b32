"""A user's operator: what is frozen with it, what is passed to each use, and how it is called."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType, SimpleNamespace
from typing import NamedTuple

import numpy as np

from algorithms.own import draws
from compiler.frontend.sources import TREE, written
from compiler.interpreter.fingerprint import digests
from compiler.interpreter.freezing import Freezer
from compiler.interpreter.snapshot import Snapshot
from compiler.ir import EXACT, LARGE, Location
from instances.base import Instance
from instances.custom.binding import as_numbers, entry_of
from instances.errors import InputError, located, unknown
from instances.times import Array

SCORE = "score"


class Data(NamedTuple):
    """Numbers, arrays and flat lists may differ from one use to the next. The rest is frozen."""

    arrays: dict[str, Array]
    lists: frozenset[str]  # Those of the arrays that were lists.
    numbers: dict[str, float]
    constants: dict[str, object]

    @property
    def kinds(self) -> tuple[object, ...]:
        """What compiled code depends on."""
        arrays = tuple(
            (name, each.dtype, each.ndim, name in self.lists) for name, each in self.arrays.items()
        )
        return arrays, tuple((name, type(each)) for name, each in self.numbers.items()), self.largest

    @property
    def largest(self) -> int:
        """Of its integers, rounded down to a size that matters."""
        whole = [
            each
            for each in map(np.asarray, (*self.arrays.values(), *self.numbers.values()))
            if each.dtype.kind == "i"
        ]
        found = max((int(np.abs(each).max(initial=0)) for each in whole), default=0)
        return max(limit for limit in (0, LARGE, EXACT) if limit <= max(found, 0))


def split(given: Mapping[str, object]) -> Data:
    arrays, numbers, constants = {}, {}, {}
    for name, value in given.items():
        found = value if type(value) is bool else as_numbers(value)
        if isinstance(found, np.ndarray) and (
            isinstance(value, np.ndarray) or (found.ndim == 1 and type(value) is list)
        ):
            arrays[name] = found
        elif isinstance(found, int | float):
            numbers[name] = found
        else:
            constants[name] = value
    return Data(arrays, frozenset(name for name in arrays if type(given[name]) is list), numbers, constants)


class Operator:
    """A frozen copy, in which `random` is the row's own."""

    def __init__(self, function: Callable[..., object], instance: Instance, packs: int, data: Data) -> None:
        if not callable(function):
            raise InputError(f"apply takes a function and then populations, not {type(function).__name__}")
        entry = entry_of(function)
        self.instance, self._packs, self._names = instance, packs, (*data.arrays, *data.numbers)
        self.place = Location(entry.__code__.co_filename, entry.__code__.co_firstlineno, entry.__name__)
        self.scores = self._takes_score(function, [*self._names, *data.constants])
        freezer = Freezer(entry, draws.substitute)
        self._function, self._constants = freezer.freeze((function, data.constants))
        self.has_changed, self.snapshot = freezer.watch(), Snapshot(freezer.mutable)
        self.tree = vars(entry_of(self._function)).get(TREE)
        self.digest = digests(self._function, self._constants).whole
        self.parameters = (
            *(f"_{name}" for name in data.arrays),
            "parents",
            SCORE,
            *(f"_{name}" for name in data.numbers),
        )

    def _takes_score(self, function: Callable[..., object], names: Sequence[str]) -> bool:
        signature = inspect.signature(function)
        parameters = signature.parameters
        scores = SCORE in parameters and SCORE not in names
        with located(self.place):
            if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
                for name in (name for name in names if name not in parameters):
                    raise unknown("parameter", name, parameters)
            try:
                signature.bind(*range(self._packs), **dict.fromkeys([*names, *[SCORE] * scores]))
            except TypeError as error:
                raise InputError(
                    f"{error}; an operator takes a genome of each of the {self._packs} population(s) first, "
                    "and then `score` and its data by name"
                ) from None
        return scores

    def caller(self, as_arrays: frozenset[str]) -> FunctionType:
        """A function of `parameters`, which gives the child and what the operator returns."""

        def genome(pack: int) -> str:
            parts = (
                f"{vector.name}=parents[{pack}][{at}]"
                + (
                    f".astype({'float' if vector.is_real else 'int64'})"
                    if vector.name in as_arrays
                    else ".tolist()"
                )
                for at, vector in enumerate(self.instance.genome)
            )
            return f"Genome({', '.join(parts)})"

        named = [f"{name}=_{name}" for name in (*self._names, *self._constants)] + [
            f"{SCORE}={SCORE}"
        ] * self.scores
        listed = ", ".join(["child", *map(genome, range(1, self._packs)), *named])
        source = (
            f"def call({', '.join(self.parameters)}): child = {genome(0)}; return child, operator({listed})"
        )
        known = {f"_{name}": each for name, each in self._constants.items()}
        return written(
            source, known | {"operator": self._function, "Genome": SimpleNamespace, "int64": np.int64}
        )
