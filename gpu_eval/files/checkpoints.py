"""Saving a run between two iterations, so that it can go on exactly.

A checkpoint is an .npz file: one entry of JSON, and the arrays that it names. Nothing is pickled.
"""

import copy
import io
import json
import math
import time
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from algorithms.search import Search
from compiler.numba.jit import aligned_copy
from instances import files
from instances.base import Instance
from instances.errors import InputError, located
from instances.schema import Document, versioned
from instances.times import Array

# Iterations before the end of its budget from which a run may act on that end.
_MARGIN = 4


class Checkpoint:
    def __init__(
        self,
        path: Path,
        instance: Instance,
        identity: dict[str, object],
        interval: float,
        named: Collection[str],
    ) -> None:
        """Parameters that are not `named` come from the saved run: a release may change a default."""
        self._instance = instance
        self._named = named
        self._path, self._identity, self._interval = path, json.loads(json.dumps(identity)), interval
        self._due = 0.0
        self._document: Document = {}
        self._earlier: Document | None = None  # The state from which a larger budget goes on.
        self._last, self._longest = (0, 0.0), (0, 0.0)  # The evaluations and seconds of iterations.
        self.best: list[Array] = []  # Genomes that were found after the state from which the run goes on.
        self.failed = False
        if path.exists():
            with located(path):
                self._read()
        else:
            files.probe(path.parent)

    @property
    def parameters(self) -> Document:
        """Those that the saved run settled on, such as its number of walkers.

        `resident` changes no result.
        """
        return {
            key: value for key, value in self._document.get("parameters", {}).items() if key != "resident"
        }

    def _read(self) -> None:
        try:
            with np.load(self._path, allow_pickle=False) as stored:
                document = versioned(json.loads(stored["state"].tobytes()), "checkpoint")
                self._document, saved = _unpacked(document, stored), document["identity"]
        except InputError:
            raise
        except Exception:  # NumPy and zipfile raise a dozen kinds for a damaged file.
            raise InputError(
                "this is no checkpoint, or it is damaged; remove it or choose another name"
            ) from None
        for key, value in self._identity.items():
            if key == "code" and saved.get(key) != value:
                raise InputError(
                    "the checkpoint is of other code: the algorithm has changed; choose another name"
                )
            if not self._allows(key, saved.get(key), value):
                raise InputError(
                    f"the checkpoint is of another run: its {key} is {saved.get(key)}, not {value}; "
                    f"repeat that run's options{' or raise its limits' * (key == 'budget')}, or choose "
                    f"another name"
                )

    def _allows(self, key: str, saved: Any, now: Any) -> bool:
        if key == "instance":
            return self._instance.is_known_by(saved, f"the checkpoint {self._path}")
        if key == "budget" and isinstance(saved, dict):
            return all(limit >= saved.get(name, math.inf) for name, limit in now.items())
        if key == "parameters":
            return all(
                now[name] == value
                for name, value in self.parameters.items()
                if name in self._named and now[name] is not None
            )
        return saved == now

    def resume(self, search: Search) -> tuple[bool, str | None]:
        """Restore the saved run. Returns whether it has started, and why it ended if it has."""
        document, self._document = self._document, {}
        state, stopped, self.best = document, document.get("stopped"), document.get("best", [])
        self._earlier = copy.deepcopy(document.get("earlier"))
        larger = document and document["identity"]["budget"] != self._identity["budget"]
        if larger and stopped not in ("lower_bound", "finished") and (stopped or self._earlier):
            # With no earlier state it starts again, which also leads to the same place.
            state, stopped, self._earlier = document.get("earlier") or {}, None, None
            self.best = [
                np.concatenate(rows)
                for rows in zip(document["run"]["genomes"], *[self.best] * bool(self.best), strict=True)
            ]
        if state:
            search.restore(state["search"])
            search.run.restore(state["run"])
        self._last = search.run.evaluations, search.run.seconds
        return bool(state), stopped

    def between_iterations(self, search: Search) -> None:
        run, budget = search.run, search.run.budget
        now = run.evaluations, run.seconds
        self._longest = (
            max(self._longest[0], now[0] - self._last[0]),
            max(self._longest[1], now[1] - self._last[1]),
        )
        left = min(
            run.allowance / max(self._longest[0], 1),
            ((budget.time_limit or math.inf) - now[1]) / max(self._longest[1], 1e-9),
        )
        last_one = run.iterations == budget.max_iterations
        # Past the margin, a state may already show the end of the budget, so the last one before it is kept.
        if left >= _MARGIN and (left < 2 * _MARGIN + 1 or last_one):
            self._earlier = copy.deepcopy({"run": run.state(), "search": search.state()})
        if time.perf_counter() >= min(self._due, run.interrupted_at):
            self.save(search)
        self._last = run.evaluations, run.seconds

    def save(self, search: Search, stopped: str | None = None) -> None:
        """A file that cannot be written costs a warning, and not the run."""
        arrays: Document = {}
        state = {
            "format": 1,
            "identity": self._identity,
            "parameters": msgspec.to_builtins(search.parameters),
            "stopped": stopped,
            "run": search.run.state(),
            "search": {} if stopped else search.state(),
            "earlier": self._earlier,
            "best": self.best,
        }
        text, buffer = json.dumps(_packed(state, arrays)), io.BytesIO()
        np.savez(buffer, state=np.frombuffer(text.encode(), np.uint8), **arrays)
        try:
            files.write(self._path, buffer.getvalue(), replace=True)
            self.failed = False
        except OSError as error:
            self.failed = True
            warnings.warn(f"the checkpoint {self._path} was not saved: {error.strerror}", stacklevel=2)
        self._due = time.perf_counter() + self._interval


def _packed(value: object, arrays: dict[str, Array]) -> object:
    if isinstance(value, np.ndarray):
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, dict):
        return {key: _packed(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_packed(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _unpacked(value: Any, arrays: Mapping[str, Array]) -> Any:
    if isinstance(value, dict) and set(value) == {"array"}:
        array = arrays[value["array"]]
        return aligned_copy(array, array.dtype)
    if isinstance(value, dict):
        return {key: _unpacked(item, arrays) for key, item in value.items()}
    return [_unpacked(item, arrays) for item in value] if isinstance(value, list) else value
