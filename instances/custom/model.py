"""The instance of a user's own problem."""

import hashlib
import inspect
import math
import pickle
from collections.abc import Callable, Sequence
from functools import cached_property
from types import FunctionType

import numpy as np

from compiler.freezing import Freezer
from compiler.ir import INT, REAL, Location
from instances.base import Instance, frozen
from instances.custom.analysis import Analysis, analyse
from instances.custom.errors import StrictFloats, error_type, explained
from instances.errors import InputError, located, unknown
from instances.genes import Genes
from instances.limits import within
from instances.schema import Document, parse
from instances.times import Array

_TYPES = {"b": np.bool_, "i": np.int64, "u": np.int64, "f": np.float64}


class Custom(Instance):
    """A problem whose decoder is `function`, in plain Python. docs/custom.md lists what compiles.

    Each of its parameters is bound by name: to `Permutation`, `Repetitions` or `Choices`, which are the
    genome's vectors, or to data, which is copied. It returns a number, named after itself, or a tuple,
    named by `objectives`. All are minimised, and `math.inf` marks an infeasible genome.

    >>> def waiting(order, times):
    ...     return sum(times[job] * (len(order) - place) for place, job in enumerate(order))
    >>> Evaluator(Custom(waiting, order=Permutation(3), times=[4, 1, 2])).evaluate([[1, 2, 0]])
    {'waiting': array([11])}
    """

    problem = "custom"
    is_code = True
    tolerance = 1e-9  # For exp, log and powers, whose last bits differ between libraries.

    def __init__(
        self,
        function: Callable[..., object],
        /,
        *,
        objectives: Sequence[str] | None = None,
        name: str | None = None,
        **arguments: object,
    ) -> None:
        function = getattr(function, "py_func", function)
        if not isinstance(function, FunctionType):
            raise InputError(
                f"Custom takes a plain function, not {type(function).__name__}; write one with def"
            )
        freezer, code = Freezer(function), function.__code__
        self.function, self._code = freezer.function, freezer.digest
        self.place = Location(code.co_filename, code.co_firstlineno, function.__name__)
        own_name = function.__name__.replace("<lambda>", "objective")
        self.objectives = _objectives(own_name if objectives is None else objectives)
        bound = _bound(self.function, arguments)
        self._set_genes({key: value for key, value in bound.items() if isinstance(value, Genes)})
        self.data = {key: _data(key, value) for key, value in bound.items() if not isinstance(value, Genes)}
        self._freeze(name or own_name)

    def __reduce__(self) -> tuple[object, ...]:
        import cloudpickle

        return _rebuild, (cloudpickle.dumps((self.function, self._code, self.arguments())),)

    def arguments(self) -> dict[str, object]:
        genes = {vector.name: kind for vector, kind in zip(self.genome, self.kinds, strict=True)}
        return {"name": self.name, "objectives": self.objectives, **genes, **self.data}

    def replace(self, **changes: object) -> "Custom":
        return Custom(self.function, **self.arguments() | changes)  # type: ignore[arg-type]

    def model(self) -> dict[str, object]:
        """Hashes, since no stored file holds code."""
        data = {key: np.asarray(value) for key, value in self.data.items()}
        return {
            "code": self._code,
            "objectives": self.objectives,
            "genes": list(map(repr, self.kinds)),
            "data": {
                key: [each.dtype.str, each.shape, hashlib.sha256(each.tobytes()).hexdigest()]
                for key, each in data.items()
            },
        }

    def to_dict(self) -> Document:
        raise InputError("a custom problem is code, and has no JSON form; keep its .py file")

    @property
    def size(self) -> str:
        return ", ".join(f"{vector.length} genes in {vector.name}" for vector in self.genome)

    @property
    def cells(self) -> int:
        return self.genes

    @property
    def lower_bound(self) -> None:
        return None

    @cached_property
    def analysis(self) -> Analysis:
        return analyse(self, self.function, self.data, self.place, self._code)

    @cached_property
    def value_type(self) -> type:
        return np.int64 if set(self.analysis.kinds) == {INT} else np.float64

    def named(self, values: Array) -> dict[str, Array]:
        columns = zip(self.objectives, self.analysis.kinds, strict=True)
        return {
            name: values[..., at].astype(np.int64, copy=False) if kind is INT else values[..., at]
            for at, (name, kind) in enumerate(columns)
        }

    def listed(self, values: Array) -> Document:
        """A whole number is an integer, unless the function only gives floats."""
        pairs = zip(self.analysis.kinds, super().listed(values).items(), strict=True)
        return {
            name: int(value) if kind is not REAL and abs(value) < 2**63 and value == int(value) else value
            for kind, (name, value) in pairs
        }

    def call(self, *genome: Array) -> list[float]:
        """The objectives of one valid genome."""
        genes = {
            vector.name: frozen(row.astype(np.int64)) for vector, row in zip(self.genome, genome, strict=True)
        }
        try:
            with np.errstate(all="log", under="ignore", call=StrictFloats()):
                found = self.function(**genes, **self.data)
        except Exception as error:  # Whatever the user's code raises.
            raise explained(error, self.place) from error
        count = len(self.objectives)
        values = list(found) if isinstance(found, tuple | list | np.ndarray) and np.ndim(found) else [found]
        values = [each.item() if isinstance(each, np.generic | np.ndarray) else each for each in values]
        values *= count if values == [math.inf] else 1
        if not all(isinstance(each, int | float) for each in values):
            raise InputError(f"{self.place} returns {found!r:.60}; return a number, or a tuple of numbers")
        if len(values) != count:
            raise InputError(
                f"{self.place} returns {len(values)} value(s) for {count} objective(s); name each in "
                f"objectives=[...]"
            )
        for name, value in zip(self.objectives, values, strict=True):
            if not value > -math.inf:
                raise InputError(
                    f"{self.place} gives {'NaN' if value != value else value} for {name}; return "
                    "math.inf for an infeasible genome"
                )
            if isinstance(value, int) and (
                abs(value) >= 2**63 or (self.value_type is np.float64 and int(float(value)) != value)
            ):
                raise error_type(OverflowError)(
                    f"{self.place} gives {value} for {name}, an overflow: integers have 64 bits, or 53 "
                    "beside floats"
                )
        return values

    @property
    def cuda_refusal(self) -> str | None:
        refusal = self.analysis.refusal
        return f"{refusal.place} keeps it off the GPU: {refusal}" if refusal else None

    def confirmed(self, genomes: list[Array], claimed: Array, scored: Array, evaluations: int) -> Array:
        """Plain Python has the last word."""
        if np.isinf(claimed).any():
            raise InputError(
                f"{self.place}: all {evaluations:,} genomes tried were infeasible; give more time, or "
                "return a penalty that grows with the violation"
            )
        wanted: Array = np.array([self.call(*each) for each in zip(*genomes, strict=True)], self.value_type)
        for found, true in zip(claimed, wanted, strict=True):
            self.compare(found, true, "a solution")
        return wanted

    def compare(self, found: Array, wanted: Array, what: str) -> None:
        if not self.agree(found, wanted):
            raise InputError(
                f"{self.place} gave {found.tolist()} for {what}, and in plain Python gives "
                f"{wanted.tolist()}; look for an overflow, an np.empty that is read unset, or state that "
                "changes between calls"
            )

    def failure(self, *genome: Array) -> InputError:
        try:
            self.call(*genome)
        except InputError as error:
            return error
        return InputError(
            f"{self.place}: compiled code cannot follow Python here: an overflow (integers have 64 bits, or "
            f"53 "
            "beside floats), a negative power of an integer, or a write to a constant list; use floats, or "
            "backend='numpy'"
        )


def _rebuild(pickled: bytes) -> Custom:
    function, code, arguments = pickle.loads(pickled)
    made = Custom(function, **arguments)
    vars(made)["_code"] = code  # Objects that it only refers to may have changed since.
    return made


def _objectives(given: object) -> tuple[str, ...]:
    names = parse([given] if isinstance(given, str) else given, list[str], "objectives")
    if not names or not all(names) or len(set(names)) < len(names):
        raise InputError(f"objectives must be different names, at least one, not {names}")
    return tuple(names)


def _bound(function: FunctionType, arguments: dict[str, object]) -> dict[str, object]:
    """In the function's order."""
    parameters = inspect.signature(function).parameters
    with located(function.__name__):
        for key in arguments.keys() - parameters.keys():
            raise unknown("parameter", key, parameters)
        for key, parameter in parameters.items():
            if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY) or key in (
                "name",
                "objectives",
            ):
                raise InputError(
                    f"the parameter {parameter} cannot be bound by name; give it a plain name of its own"
                )
            if key not in arguments and parameter.default is parameter.empty:
                raise InputError(f"the parameter {key!r} is missing; pass {key}=... with genes or data")
        if not any(isinstance(value, Genes) for value in arguments.values()):
            raise InputError("no parameter is genes; bind one to Permutation, Repetitions or Choices")
    return {key: arguments[key] for key in parameters if key in arguments}


def _data(key: str, value: object) -> object:
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise InputError(
            f"{key}: its rows differ in length; pad them, or pass one flat list and where each row starts"
        ) from None
    if array.dtype.kind not in _TYPES or (array.dtype.kind == "u" and array.max(initial=0) >= 2**63):
        raise InputError(
            f"{key}: data is numbers of up to 64 bits or booleans, alone or in arrays, not {value!r:.50}"
        )
    if array.ndim > 3:
        raise InputError(f"{key}: data has up to 3 dimensions, not {array.ndim}")
    within(array.size, "operation-machine pairs", least=0)
    kind = _TYPES[array.dtype.kind] if array.size or isinstance(value, np.ndarray) else np.int64
    copy = frozen(np.array(array, kind, order="C"))
    return copy if copy.ndim else copy[()] if kind is np.bool_ else copy.item()
