"""Whether each parameter gets a list or an array.

An annotation settles it. Otherwise its use does: what the source says, and which readings run on a few
random genomes. Where both run and differ, it stays an array, and the user is warned.
"""

import ast
import io
import re
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import redirect_stdout
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from compiler.frontend.sources import Definition
from compiler.interpreter.usage import Use, Uses
from compiler.ir import Location
from instances.custom.interpreter import Interpreter, Outcome, TooLong
from instances.errors import InputError
from instances.times import Array

SAMPLES = 12
_SAMPLING_SECONDS, _LONGEST_CALL, _MOST_TRIALS = 0.25, 5.0, 64
Names = frozenset[str]


class Sample(NamedTuple):
    genome: list[Array]  # Each vector as one row.
    outcome: Outcome


class Reading(NamedTuple):
    lists: Names
    either: Names  # These are arrays, but lists have given the same, and Python is far quicker on lists.
    samples: list[Sample]
    seconds: float  # That a call takes.
    warnings: list[str]


def annotated(entry: Definition | None, pattern: str) -> Names:
    listed = [each for each in ast.walk(entry.args) if isinstance(each, ast.arg)] if entry else []
    return frozenset(
        each.arg
        for each in listed
        if each.annotation and re.match(pattern, ast.unparse(each.annotation).strip("'"))
    )


def _agree(a: Outcome, b: Outcome) -> bool:
    if isinstance(a, InputError) or isinstance(b, InputError):
        return isinstance(a, InputError) and isinstance(b, InputError)
    return [*a] == [*b] or bool(np.allclose(a, b, rtol=1e-12, atol=0))


def _subsets(names: Sequence[str]) -> Iterator[Names]:
    sizes = range(1, len(names) + 1)
    yield from map(
        frozenset, islice((each for size in sizes for each in combinations(names, size)), _MOST_TRIALS)
    )
    yield frozenset(names)


class _Trials:
    def __init__(self, interpreter: Interpreter, population: Sequence[Array], first: Names) -> None:
        """The `first` reading settles how many genomes there is time for."""
        self._interpreter = interpreter
        self._genomes = [[rows[at : at + 1] for rows in population] for at in range(len(population[0]))]
        self._known: dict[tuple[Names, int], Outcome] = {}
        self._seconds: dict[Names, float] = {}
        for at in range(len(self._genomes)):
            if isinstance(self.one(first, at), TooLong) or self._seconds[first] > _SAMPLING_SECONDS:
                del self._genomes[at + 1 :]
                break

    def one(self, lists: Names, at: int) -> Outcome:
        if (lists, at) not in self._known:
            began = time.perf_counter()
            with redirect_stdout(io.StringIO()):
                outcomes = self._interpreter.outcomes(
                    self._genomes[at], lists, lambda seconds: seconds > _LONGEST_CALL
                )
            self._known[lists, at] = outcomes[-1]
            self._seconds[lists] = self._seconds.get(lists, 0) + time.perf_counter() - began
            if self._seconds[lists] > 4 * _SAMPLING_SECONDS:
                del self._genomes[at + 1 :]
        return self._known[lists, at]

    def all(self, lists: Names) -> Iterator[tuple[int, Outcome]]:
        return ((at, self.one(lists, at)) for at, _ in enumerate(self._genomes))

    def runs_like(self, other: Names, lists: Names) -> bool:
        """Whether the other reading runs wherever this one does, which is somewhere."""
        running = [at for at, outcome in self.all(lists) if not isinstance(outcome, InputError)]
        return bool(running) and all(
            at >= len(self._genomes) or not isinstance(self.one(other, at), InputError) for at in running
        )

    def differ(self, other: Names, lists: Names) -> bool:
        for at, outcome in self.all(lists):
            if not isinstance(outcome, InputError) and not _agree(outcome, self.one(other, at)):
                del self._known[lists, at]  # A function that draws random numbers differs from itself.
                return _agree(outcome, self.one(lists, at))
        return False

    def mended(self, lists: Names, open_names: Sequence[str]) -> Names:
        """The nearest reading that also runs where this one fails."""
        failing = (
            at
            for at, outcome in self.all(lists)
            if isinstance(outcome, InputError) and not isinstance(outcome, TooLong)
        )
        for at in list(islice(failing, 2)):
            for other in (lists ^ each for each in _subsets(open_names)):
                if at < len(self._genomes) and not isinstance(self.one(other, at), InputError):
                    pairs = ((self.one(other, place), outcome) for place, outcome in self.all(lists))
                    if not any(
                        isinstance(new, InputError) and not isinstance(old, InputError) for new, old in pairs
                    ):
                        return other
        return lists

    def reading(self, lists: Names, either: Names, warnings: list[str]) -> Reading:
        samples = [Sample(self._genomes[at], outcome) for at, outcome in self.all(lists)]
        calls = sum(each == lists for each, _ in self._known)
        finished = [each for each in samples if not isinstance(each.outcome, TooLong)]
        return Reading(lists, either, finished, self._seconds[lists] / calls, warnings)


def decide(
    interpreter: Interpreter,
    population: Sequence[Array],
    names: Collection[str],
    uses: Uses,
    entry: Definition | None,
    place: Location,
) -> Reading:
    """For the parameters that could be either."""

    def used(*ways: Use) -> Names:
        return frozenset(name for name in names if any(way in uses[name] for way in ways))

    def warning(name: str, ways: Iterable[Use]) -> str:
        where = next((uses[name][way] for way in ways if way in uses[name]), place)
        return (
            f"{where}: `{name}` is passed as an array, and as a list it could give another value; annotate "
            f"it as `{name}: list` or `{name}: np.ndarray`"
        )

    said_list = annotated(entry, r"(typing\.)?([lL]ist|[tT]uple)\b") & set(names)
    said_array = annotated(entry, r"(\w+\.)*(ndarray|NDArray)\b")
    settled = said_list | (used(Use.JOINED) - used(Use.ARRAY) - said_array)
    likely = used(Use.LIST) - used(Use.ARRAY) - said_array - settled
    # Changing a parameter's items is a mistake, unless something else shows that it is meant to be a list.
    kept = said_array | (used(Use.WRITTEN) - used(Use.LIST, Use.JOINED) - said_list)
    trials = _Trials(interpreter, population, first := settled | likely)
    # A list that is settled stays one if that ever runs. An error for some genomes is then the user's to see.
    held = kept | (settled if trials.runs_like(first, first) else said_list - used(Use.ARRAY))
    lists = trials.mended(first, [name for name in names if name not in held])
    doubtful = sorted(first - lists) if trials.differ(lists, first) else []
    warnings, either = [warning(name, [Use.AMBIGUOUS, Use.LIST]) for name in doubtful], frozenset[str]()
    kept |= frozenset(doubtful)
    for name in sorted(likely & lists):
        if trials.runs_like(lists - {name}, lists) and trials.differ(lists - {name}, lists):
            lists, kept = lists - {name}, kept | {name}
            warnings.append(warning(name, [Use.AMBIGUOUS, Use.LIST]))
    rest = frozenset(names) - lists - kept - used(Use.ARRAY)
    together = trials.runs_like(lists | rest, lists) and not trials.differ(lists | rest, lists)
    for name in sorted(rest):
        if together or trials.runs_like(other := lists | either | {name}, lists):
            if name in used(Use.AMBIGUOUS) or (not together and trials.differ(other, lists)):
                warnings.append(warning(name, [Use.AMBIGUOUS]))
            elif name not in used(Use.INSPECTED):
                either |= {name}
    return trials.reading(lists, either, warnings)
