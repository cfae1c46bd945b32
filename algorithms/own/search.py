"""A plain function as an algorithm."""

import ast
import copy
import inspect
import json
import linecache
import math
import random
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import ClassVar

import msgspec
import numpy as np

from algorithms.own import states
from algorithms.own.identity import identity_of
from algorithms.own.loop import NEVER_GOING, Loop
from algorithms.run import Budget, Run, SavedState, Stop
from algorithms.search import Algorithm, Search
from compiler.ir import Location, location_of
from instances.custom.binding import entry_of
from instances.custom.errors import error_type
from instances.errors import InputError
from instances.schema import Document, Record
from instances.times import Array

_DEFAULT_SECONDS = 5


class OwnSearch(Search):
    """The user's function has the loop, and `going` is what lies between its iterations."""

    function: ClassVar[Callable[..., object]]
    defaults: ClassVar[Document]
    front = warm_starts = True

    def __init__(self, run: Run, parameters: Record) -> None:
        super().__init__(run, parameters)
        self._first_draws = run.rng.bit_generator.state
        self._saved: SavedState = {}
        self._state: object = None
        self._resuming: SavedState | None = None
        self._turns, self._ended = 0, "finished"

    def start(self) -> None:
        """Call the function, with those parameters that differ from its own defaults."""
        given = msgspec.structs.asdict(self.parameters)
        changed = {
            name: each
            for name, each in given.items()
            if name not in self.defaults or each != self.defaults[name]
        }
        try:
            type(self).function(self._loop, **changed)
        except Stop:
            raise
        except Exception as error:  # Whatever the user's code raises.
            raise _explained(error, entry_of(type(self).function).__code__.co_filename) from error

    def state(self) -> SavedState:
        variation = self._loop._variation
        return {"state": states.packed(self._state, variation), "size": self._loop._size}

    def restore(self, saved: SavedState) -> None:
        self._saved = saved

    def drive(self, between: Callable[[], None], started: bool = False, given: Sequence[Array] = ()) -> str:
        run, self._between = self.run, between
        try:
            if given and not started:
                run.take_given(given)
            self._loop = loop = Loop(run, self._going)
            if started:
                loop.resumed = states.unpacked(self._saved["state"], loop._at(self._saved["size"]))
                # What the function does before its loop, it does again as it did, and that does not count.
                self._resuming, run.rng.bit_generator.state = copy.deepcopy(run.state()), self._first_draws
            with _own_generators():
                _seed_generators(run)
                self.start()
        except Stop as stop:
            return str(stop)
        if not (len(run.archive) or loop._stopped):
            raise InputError(f"{type(self).__name__} ended without scoring a genome; call run.score")
        return str(loop._stopped or self._ended)

    def _going(self, state: object) -> bool:
        run = self.run
        if self._loop._stopped or self._ended != "finished":
            return False
        if not self._turns:
            states.packed(state, None)
            if self._resuming:
                run.restore(self._resuming | {"seconds": run.seconds})
        run.iterations += self._turns > 0
        self._turns, self._state = self._turns + 1, state
        interrupted = run.interrupted_at < math.inf
        self._between()
        if interrupted:
            raise Stop("interrupted")
        try:
            run.between_iterations()
        except Stop as stop:
            if str(stop) == "interrupted":
                raise
            self._ended = str(stop)
            return False
        _seed_generators(run)
        return True


@contextmanager
def _own_generators() -> Iterator[None]:
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])  # noqa: NPY002


def _seed_generators(run: Run) -> None:
    """So that a loop which draws from the global ones repeats, and resumes."""
    random.seed(seed := run.draw_seed())
    np.random.seed(seed % 2**32)  # noqa: NPY002


def _explained(error: Exception, file: str) -> InputError:
    lines = [
        line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == file
    ]
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    kind: type = type(error)
    if not lines or cause.startswith(file):
        return error_type(kind)(cause)
    return error_type(kind)(
        f"{Location(file, lines[-1], linecache.getline(file, lines[-1]).strip()[:70])}: {cause}"
    )


def _type_of(default: object) -> object:
    if type(default) is int:
        return int | float
    return type(default) if type(default) in (bool, float, str) else object


def _reported(default: object) -> object:
    """One that JSON cannot hold is known by its name."""
    with suppress(TypeError, ValueError):
        return json.loads(json.dumps(default))
    return getattr(default, "__name__", type(default).__name__)


def own_algorithm(function: Callable[..., object]) -> Algorithm:
    if not callable(function) or isinstance(function, type):
        raise InputError(
            f"an algorithm is a name, a function of a run, or one of pymoo's, not {function!r:.40}"
        )
    entry, listed = entry_of(function), list(inspect.signature(function).parameters.values())
    if not listed:
        raise InputError(f"{entry.__name__} must take the run as its first parameter")
    code, tree, names = identity_of(function)
    for node in ast.walk(tree) if tree and "going" not in names else ():
        if isinstance(node, ast.While) and any(
            getattr(each, "attr", "") in ("score", "apply") for each in ast.walk(node)
        ):
            raise InputError(f"{location_of((entry.__code__.co_filename, node))}: {NEVER_GOING}")
    keywords = [each for each in listed[1:] if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    name = type(function).__name__ if entry.__name__ == "__call__" else entry.__name__
    usual = {each.name: each.default for each in keywords}
    defaults = {each.name: _reported(each.default) for each in keywords if each.default is not each.empty}
    return as_algorithm(name, function, usual, defaults, code)


def as_algorithm(
    name: str,
    function: Callable[..., object],
    usual: Document,
    defaults: Document,
    code: str,
    resumes: bool = True,
) -> Algorithm:
    """`usual` has a value for each parameter, which gives its type."""
    fields = [(key, _type_of(each)) for key, each in usual.items()]
    members = {
        "function": staticmethod(function),
        "Parameters": msgspec.defstruct("Parameters", fields, bases=(Record,), frozen=True),
        "defaults": defaults,
        "resumes": resumes,
    }
    return Algorithm(
        type(name, (OwnSearch,), members), Budget(time_limit=_DEFAULT_SECONDS), defaults, code=code
    )
