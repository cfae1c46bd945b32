"""The instance of a user's own problem."""

import hashlib
import inspect
import math
import pickle
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import cast

import numpy as np

from compiler.frontend.arguments import Columns
from compiler.frontend.binding import Binding
from compiler.frontend.sources import TREE
from compiler.interpreter import watchdog
from compiler.interpreter.fingerprint import Digests, digests
from compiler.interpreter.freezing import Freezer
from compiler.interpreter.usage import Use, uses_of
from compiler.ir import EXACT, INT, NUMBER, REAL, Fault, Location, placed
from instances.base import Instance, fingerprint_of
from instances.custom.analysis import Analysis, analyse, diagnose
from instances.custom.binding import as_numbers, bound, calls, entry_of, maximised_names, returned_names
from instances.custom.errors import error_type, given_up
from instances.custom.interpreter import Interpreter, Outcome, TooLong
from instances.custom.reading import SAMPLES, Reading, decide
from instances.decoder_function import DecoderFunction
from instances.errors import InputError
from instances.genes import Genes
from instances.goals import SCALE, VIOLATED, VIOLATION, violation
from instances.schema import Document
from instances.times import Array

# Once a run is out of time, a call may take this many seconds, or this many times as long as the samples did.
_GRACE_SECONDS, _GRACE_FACTOR = 2.0, 50


class Custom(Instance):
    """A problem whose decoder is `function`, in plain Python. docs/custom.md lists what compiles.

    Each of its parameters is bound by name: to `Permutation`, `Repetitions`, `Choices` or `Reals`, which are
    the genome's vectors, or to data of any shape. All that it can reach is copied. It returns a number, named
    after itself, or a tuple, named by `objectives`, in which None marks an item that is no objective. All
    are minimised but those that `maximize` lists, and `math.inf` marks an infeasible genome.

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
        objectives: Sequence[str | None] | None = None,
        name: str | None = None,
        **arguments: object,
    ) -> None:
        entry = entry_of(function)
        own_name = {"<lambda>": "objective", "__call__": type(function).__name__}.get(
            entry.__name__, entry.__name__
        )
        self.place = Location(entry.__code__.co_filename, entry.__code__.co_firstlineno, entry.__name__)
        self.returned = returned_names(own_name if objectives is None else objectives)
        self.objectives = tuple(each for each in self.returned if each is not None)
        plain = getattr(function, "py_func", function)
        if "maximize" not in inspect.signature(plain).parameters:
            self.maximize = maximised_names(arguments.pop("maximize", ()), self.objectives)
        given = bound(plain, arguments)
        self._set_genes({key: value for key, value in given.items() if isinstance(value, Genes)})
        numbers = {key: as_numbers(value) for key, value in given.items() if not isinstance(value, Genes)}
        # A list of numbers is kept in both forms, since the function's use of it decides which it gets.
        others = {
            key: given[key]
            for key, each in numbers.items()
            if each is None or (isinstance(each, np.ndarray) and not isinstance(given[key], np.ndarray))
        }
        freezer = Freezer(entry)
        self.function, self._originals = freezer.freeze((function, others))
        self.data = {key: self._originals[key] if each is None else each for key, each in numbers.items()}
        self._constants = {key: self._originals[key] for key, each in numbers.items() if each is None}
        self._entry = vars(entry_of(self.function)).get(TREE)
        ranks = {key: np.ndim(numbers[key]) for key in others if key not in self._constants}  # type: ignore[arg-type]
        self._either = {**dict.fromkeys((vector.name for vector in self.genome), 1), **ranks}
        self._uses = uses_of(self._entry, self._either, freezer.functions, freezer.classes)
        if calls(violation, freezer):
            if VIOLATION in self.objectives:
                raise InputError(
                    "beside gpu_eval.violation, an objective needs another name than 'violation'"
                )
            self.beside = (VIOLATION,)
        self._digests = digests(self.function, self._constants)
        self._failed: dict[bytes, InputError] = {}  # The genome that the interpreter last failed on.
        self._freeze(name or own_name)

    def __reduce__(self) -> tuple[object, ...]:
        import cloudpickle

        return _rebuild, (cloudpickle.dumps((self.function, self._digests, self.arguments())),)

    def arguments(self) -> Document:
        genes = {vector.name: kind for vector, kind in zip(self.genome, self.kinds, strict=True)}
        goals = {"objectives": self.returned} | ({"maximize": self.maximize} if self.maximize else {})
        return {"name": self.name, **goals, **genes, **self.data, **self._originals}

    def replace(self, **changes: object) -> "Custom":
        return Custom(self.function, **self.arguments() | changes)  # type: ignore[arg-type]

    def model(self) -> Document:
        """Hashes, since no stored file holds code."""
        joined = sorted(
            name
            for name in self._either
            if Use.JOINED in self._uses[name] and Use.ARRAY not in self._uses[name]
        )
        return self._model(self._digests.whole) | ({"lists": joined} if joined else {})

    def _model(self, code: str) -> Document:
        data = {key: np.asarray(value) for key, value in self.data.items() if key not in self._constants}
        return {
            "code": code,
            "objectives": self.returned,
            **({"maximize": self.maximize} if self.maximize else {}),
            "genes": list(map(repr, self.kinds)),
            "data": {
                key: [each.dtype.str, each.shape, hashlib.sha256(each.tobytes()).hexdigest()]
                for key, each in data.items()
            },
        }

    @cached_property
    def earlier_fingerprint(self) -> str | None:
        earlier = fingerprint_of(self.problem, self._model(self._digests.shallow))
        return None if self._constants or earlier == self.fingerprint else earlier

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
    def _interpreter(self) -> Interpreter:
        genes = [vector.name for vector in self.genome]
        return Interpreter(
            self.function, genes, self.data, self._originals, self.returned, self.maximize, self.place
        )

    @cached_property
    def trials(self) -> Reading:
        """Which parameters are lists, and Python's values for a few random genomes."""
        population = self.random_population(SAMPLES, np.random.default_rng(0))
        return decide(self._interpreter, population, list(self._either), self._uses, self._entry, self.place)

    @property
    def notices(self) -> list[str]:
        return self.trials.warnings

    def _decoder(self, lists: frozenset[str]) -> DecoderFunction:
        constants = self._constants | {key: self._originals[key] for key in self.data if key in lists}
        passed = {key: value for key, value in self.data.items() if key not in constants}
        whole = [each for each in map(np.asarray, passed.values()) if each.dtype.kind == "i"]
        least = min((int(each.min(initial=0)) for each in whole), default=0)
        greatest = max(
            [*(int(each.max(initial=0)) for each in whole), *(vector.values for vector in self.genome)]
        )
        position = self._entry and (self.place.file, self._entry)
        binding = Binding(self.function, constants, lists, (least, greatest), position)
        names = *(vector.name for vector in self.genome), *passed
        kept = tuple(name is not None for name in self.returned)
        maximised = tuple(name in self.maximize for name in self.objectives)
        data = Columns(passed.values())
        return DecoderFunction(binding, names, data, self.spaces, kept, False, maximised, bool(self.beside))

    @cached_property
    def analysis(self) -> Analysis:
        lists, either, samples, *_ = self.trials
        found = analyse(self._decoder(lists))
        if found.faults and either and not (on_lists := analyse(self._decoder(lists | either))).faults:
            found = on_lists
        for genome, outcome in samples:
            pairs = () if isinstance(outcome, InputError) else zip(found.kinds, outcome, strict=True)
            if any(kind is INT and value % 1 != 0 for kind, value in pairs):
                why = diagnose(found, [rows[0] for rows in genome], np.zeros(len(found.kinds)))
                fault = (
                    why[0]
                    if why
                    else Fault(self.place, "Python gives a fraction, and compiled code an integer")
                )
                return Analysis(found.decoder, (NUMBER,) * len(found.kinds), [fault])
        return found

    @property
    def faults(self) -> list[Fault]:
        return placed(self.analysis.faults, self.place)

    @cached_property
    def value_type(self) -> type:
        return np.int64 if set(self.analysis.kinds) == {INT} and not self.beside else np.float64

    def named(self, values: Array) -> dict[str, Array]:
        """A genome with a violation has the worst value in each objective."""
        found: dict[str, Array] = {}
        if self.beside:
            is_violated = values >= VIOLATED
            found[VIOLATION] = (values[..., 0] / SCALE).clip(0) * is_violated[..., 0]
            values = values.copy()
            values[is_violated] = math.inf
        columns = {
            name: 0 - values[..., at] if name in self.maximize else values[..., at]
            for at, name in enumerate(self.objectives)
        }
        for name, kind in zip(self.objectives, self.analysis.kinds, strict=True):
            if kind is INT and not self.beside:
                columns[name] = columns[name].astype(np.int64, copy=False)
        return columns | found

    def unnamed(self, values: Mapping[str, Array]) -> Array:
        table = super().unnamed(values) * [-1 if name in self.maximize else 1 for name in self.objectives]
        if not self.beside:
            return table
        amounts = np.asarray(values[VIOLATION])[:, None]
        return np.where(amounts > 0, amounts * SCALE, table)

    def listed(self, values: Array) -> Document:
        """A whole number is an integer, unless the function only gives floats."""
        pairs = zip(self.analysis.kinds, super().listed(values).items(), strict=True)
        return {
            name: int(value) if kind is not REAL and abs(value) < 2**63 and value == int(value) else value
            for kind, (name, value) in pairs
        }

    def _representable(self, outcome: Outcome) -> Outcome:
        if isinstance(outcome, InputError):
            return outcome
        for name, kind, value in zip(self.objectives, self.analysis.kinds, outcome, strict=True):
            if kind is INT and value % 1 != 0:
                return InputError(
                    f"{self.place} gives {value} for {name}, which is otherwise an integer; "
                    "return float() of it"
                )
            if isinstance(value, int) and self.value_type is np.float64 and int(float(value)) != value:
                return error_type(OverflowError)(
                    f"{self.place} gives {value} for {name}, an overflow: integers have 53 bits beside floats"
                )
        return outcome

    def _outcomes(self, vectors: Sequence[Array], lists: frozenset[str]) -> list[Outcome]:
        grace, overdue = max(_GRACE_SECONDS, _GRACE_FACTOR * self.trials.seconds), watchdog.overdue.get()
        return self._interpreter.outcomes(
            vectors, lists, overdue and (lambda seconds: seconds > grace and overdue())
        )

    def call(self, *genome: Array) -> list[float]:
        """Python's objectives of one valid genome."""
        outcome = self._representable(
            self._outcomes([genes[None] for genes in genome], self.trials.lists)[-1]
        )
        if isinstance(outcome, InputError):
            raise outcome
        return list(outcome)

    def interpret(self, vectors: Sequence[Array], values: Array) -> int | None:
        """Fill in the same for many, and return the first row that fails, if one does."""
        done = 0
        while done < len(values):
            outcomes = self._outcomes(
                [rows[done:] for rows in vectors], self.trials.lists | self.trials.either
            )
            numbers = chain.from_iterable(
                cast(list[list[float]], outcomes[:-1] if isinstance(outcomes[-1], InputError) else outcomes)
            )
            table = np.fromiter(numbers, float).reshape(-1, values.shape[1])
            usual = (np.abs(table) < EXACT) & (
                (table == np.floor(table)) | [kind is not INT for kind in self.analysis.kinds]
            )
            values[done : done + len(table)] = np.where(usual, table, 0)
            for row in [*np.flatnonzero(~usual.all(axis=1)).tolist(), *range(len(table), len(outcomes))]:
                genome, outcome = [rows[done + row] for rows in vectors], self._representable(outcomes[row])
                try:  # Only the true reading may say that a genome fails.
                    if isinstance(outcome, TooLong):
                        raise outcome
                    values[done + row] = self.call(*genome) if isinstance(outcome, InputError) else outcome
                except InputError as error:
                    self._failed.clear()
                    self._failed[_key(genome)] = error
                    return done + row
            done += len(outcomes)
        return None

    def confirmed(self, genomes: list[Array], claimed: Array, scored: Array, evaluations: int) -> Array:
        """Plain Python has the last word."""
        if self.beside and VIOLATED <= claimed.min() < math.inf:
            raise InputError(
                f"{self.place}: all {evaluations:,} genomes tried have a violation, of at least "
                f"{claimed.min() / SCALE:g}; give more time, or loosen the constraints"
            )
        if np.isinf(claimed).any():
            raise InputError(
                f"{self.place}: all {evaluations:,} genomes tried were infeasible; give more time, or "
                "say how far off each is with gpu_eval.violation"
            )
        wanted: Array = np.array([self.call(*each) for each in zip(*genomes, strict=True)], self.value_type)
        for found, true in zip(claimed, wanted, strict=True):
            self.compare(found, true, "a solution")
        return wanted

    def compare(self, found: Array, wanted: Array, what: str) -> None:
        if not self.agree(found, wanted):
            raise InputError(
                f"{self.place} gave {found.tolist()} for {what}, and in plain Python gives "
                f"{wanted.tolist()}; look for random numbers, an np.empty that is read unset, or state that "
                "changes between calls"
            )

    def diagnosis(self, *genome: Array) -> tuple[Fault, bool] | None:
        return diagnose(self.analysis, genome, np.zeros(self.value_width, self.value_type))

    def failure(self, *genome: Array) -> InputError:
        if known := self._failed.pop(_key(genome), None):
            return known
        fault, is_limit = self.diagnosis(*genome) or (None, False)
        try:
            if not is_limit:
                self.call(*genome)
        except InputError as error:
            return error
        return given_up(fault, self.place, "; backend='numpy' runs it as Python does" * (not is_limit))


def _key(genome: Sequence[Array]) -> bytes:
    return np.concatenate(genome).astype(float).tobytes()


def _rebuild(pickled: bytes) -> Custom:
    function, hashes, arguments = pickle.loads(pickled)
    made = Custom(function, **arguments)
    vars(made)["_digests"] = Digests(*hashes)  # A library's object may not hash alike after a pickle.
    return made
