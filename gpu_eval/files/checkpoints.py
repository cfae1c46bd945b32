"""Saving a run between two iterations, so that it can go on exactly.

A checkpoint is an .npz file: one entry of JSON, and the arrays that it names. Nothing is pickled.
"""

import io
import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from algorithms.search import Search
from cpu_fallback.toolkit.jit import own
from instances import files
from instances.errors import InputError, located
from instances.schema import versioned
from instances.times import Array


class Checkpoint:
    def __init__(self, path: Path, identity: dict[str, Any], interval: float) -> None:
        self._path, self._identity, self._interval = path, json.loads(json.dumps(identity)), interval
        self._due = 0.0
        self._document: dict[str, Any] = {}
        if path.exists():
            with located(path):
                self._read()

    @property
    def parameters(self) -> dict[str, Any] | None:
        """Those that the saved run settled on, such as its number of walkers."""
        return self._document.get("parameters")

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
            if saved.get(key) != value:
                raise InputError(
                    f"the checkpoint is of another run: its {key} is {saved.get(key)}, not {value}; "
                    "repeat that run's options, or choose another name"
                )

    def resume(self, search: Search) -> tuple[bool, str | None]:
        """Restore the saved run. Returns whether there is one, and why it ended if it has."""
        document, self._document = self._document, {}
        if document:
            search.restore(document["search"])
            search.run.restore(document["run"])
        return bool(document), document.get("stopped")

    def save_if_due(self, search: Search) -> None:
        if time.perf_counter() >= min(self._due, search.run.interrupted_at):
            self.save(search)

    def save(self, search: Search, stopped: str | None = None) -> None:
        arrays: dict[str, Any] = {}
        state = {
            "format": 1,
            "identity": self._identity,
            "parameters": msgspec.to_builtins(search.parameters),
            "stopped": stopped,
            "run": search.run.state(),
            "search": {} if stopped else search.state(),
        }
        text, buffer = json.dumps(_packed(state, arrays)), io.BytesIO()
        np.savez(buffer, state=np.frombuffer(text.encode(), np.uint8), **arrays)
        files.write(self._path, buffer.getvalue(), replace=True)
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
        return own(array, array.dtype)
    if isinstance(value, dict):
        return {key: _unpacked(item, arrays) for key, item in value.items()}
    return [_unpacked(item, arrays) for item in value] if isinstance(value, list) else value
