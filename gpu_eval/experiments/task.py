"""One run, with all that it needs, so that it can be done on a machine that shares no files."""

import io
import pickle
from functools import lru_cache
from typing import NamedTuple

import msgspec

from compiler.interpreter.freezing import Freezer, home_of_draw
from gpu_eval.experiments.design import Run
from gpu_eval.files.loading import from_dict
from gpu_eval.searching.algorithms import is_rival
from gpu_eval.searching.solving import solve
from instances.base import Instance
from instances.custom.binding import entry_of
from instances.schema import Document

# A result as JSON values, or what went wrong.
Outcome = Document | str


class Task(NamedTuple):
    run: Run
    instance: bytes
    arguments: Document


def packed(instance: Instance) -> bytes:
    """JSON, or for a user's own problem a pickle, which only travels and is never stored."""
    return pickle.dumps(instance) if instance.is_code else msgspec.json.encode(instance.to_dict())


def packed_function(function: object) -> bytes:
    """A user's algorithm, with their modules and its source."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: object) -> object:
            if home := home_of_draw(thing):  # By name, so that it draws from the worker's own generator.
                return getattr, (home, getattr(thing, "__name__", ""))
            return super().reducer_override(thing)

    frozen = function if is_rival(function) else Freezer(entry_of(function)).freeze(function)
    Pickler(buffer := io.BytesIO()).dump(frozen)
    return buffer.getvalue()


@lru_cache(maxsize=4)
def _instance(document: bytes) -> Instance:
    return from_dict(msgspec.json.decode(document)) if document.startswith(b"{") else pickle.loads(document)


def perform(task: Task, threads: int, backend: str | None = None) -> Outcome:
    """`threads` is the most that the run may use, and `backend` takes the place of "auto"."""
    arguments: Document = task.arguments | {"threads": min(task.arguments["threads"] or threads, threads)}
    if backend and arguments["backend"] == "auto":
        arguments["backend"] = backend
    try:
        instance = _instance(task.instance)
        if isinstance(arguments["algorithm"], bytes):
            arguments["algorithm"] = pickle.loads(arguments["algorithm"])
        result = solve(instance, seed=task.run.seed, **arguments)
        if result.stopped == "interrupted":
            raise KeyboardInterrupt
        result.schedules(instance)
    except Exception as error:  # One run's failure must not end the others.
        return f"{type(error).__name__}: {error}"
    return result.to_dict()
