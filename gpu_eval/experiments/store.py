"""An experiment's folder: experiment.json, a file in runs/ for each run, and runs.csv made from those."""

import json
import time
import warnings
from collections.abc import Mapping
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout

from gpu_eval.experiments.design import Design, Run
from gpu_eval.experiments.task import Outcome
from gpu_eval.files.results import Result, result_from
from gpu_eval.files.tables import table_text
from instances import files
from instances.base import Instance
from instances.errors import InputError, located
from instances.reading import text
from instances.schema import Document, parse, versioned

_DESIGN = "experiment.json"
_COLUMNS = ("seconds", "evaluations", "iterations", "stopped", "backend", "threads", "fingerprint")


def read_design(folder: Path) -> Design:
    if not (folder / _DESIGN).exists():
        raise InputError(f"{folder} holds no experiment: it has no {_DESIGN}")
    with located(folder / _DESIGN):
        return parse(versioned(text.read_json(folder / _DESIGN), "experiment"), Design)


def read_run(folder: Path, run: Run) -> Result | str | None:
    """A run's result, or what went wrong with it, or None if it is missing."""
    path = folder / "runs" / f"{run.key}.json"
    try:
        document = json.loads(path.read_bytes())
    except FileNotFoundError:
        return None
    except ValueError:
        warnings.warn(f"{path} is damaged, so its run counts as missing", stacklevel=2)
        return None
    with located(path):
        return versioned(document, "run").get("error") or result_from(document)


def continued(design: Design, instances: Mapping[str, Instance], folder: Path) -> Design:
    """The design, with the fingerprints under which a folder already holds runs of its instances."""
    if not (folder / _DESIGN).exists():
        return design
    old = read_design(folder)
    earlier = {
        label: before
        for label, before in old.instances.items()
        if label in instances and before != design.instances[label]
        if instances[label].is_known_by(before, f"the experiment in {folder}")
    }
    # What was taken over once is known by its whole fingerprint from then on.
    kept = {
        label: each
        for label, each in old.earlier.items()
        if design.instances.get(label) == old.instances[label]
    }
    return msgspec.structs.replace(design, earlier=kept | earlier)


class Store:
    """Open it with `with`, which keeps any other launch out of the folder."""

    def __init__(self, folder: Path, design: Design) -> None:
        self._folder, self._design = folder, design
        self._lock = FileLock(folder / ".lock", timeout=0)
        self._rows: dict[str, Document | None] = {}
        self._due = 0.0

    def __enter__(self) -> "Store":
        folder = self._folder
        folder.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"{folder} is in use by another launch; wait for it, or choose another folder"
            ) from None
        except (NotImplementedError, OSError):
            warnings.warn(
                f"{folder} cannot be locked on its file system; start no second launch on it", stacklevel=2
            )
        try:
            self._open()
        except BaseException:
            self._lock.release()
            raise
        return self

    def _open(self) -> None:
        folder = self._folder
        if (folder / _DESIGN).exists():
            if change := self._design.change_from(read_design(folder)):
                raise InputError(
                    f"{folder} holds another plan: {change}. A plan may only grow; choose another folder"
                )
        elif (folder / "runs.csv").exists():
            raise InputError(
                f"{folder / 'runs.csv'} is not of an experiment, and would be replaced; choose another folder"
            )
        files.write(folder / _DESIGN, files.json_text(msgspec.to_builtins(self._design)), replace=True)
        for leftover in (folder / "runs").glob(".*.tmp"):
            leftover.unlink()
        for run in self._design.runs():
            stored = read_run(folder, run)
            self._rows[run.key] = (
                None
                if stored is None
                else _row(run, stored.to_dict() if isinstance(stored, Result) else stored)
            )

    def __exit__(self, *_: object) -> None:
        try:
            self._write_table()
        finally:
            self._lock.release()

    def has(self, run: Run) -> bool:
        return (self._rows[run.key] or {}).get("status") == "ok"

    def add(self, run: Run, outcome: Outcome) -> None:
        document = {"format": 1, "error": outcome} if isinstance(outcome, str) else outcome
        files.write(self._folder / "runs" / f"{run.key}.json", msgspec.json.encode(document), replace=True)
        self._rows[run.key] = _row(run, outcome)
        if time.perf_counter() >= self._due:
            self._write_table()

    def _write_table(self) -> None:
        began = time.perf_counter()
        path, rows = self._folder / "runs.csv", [row for row in self._rows.values() if row]
        try:
            files.write(path, table_text(rows, True), replace=True)
        except OSError as error:  # A spreadsheet may hold it open.
            warnings.warn(
                f"{path} is out of date ({error.strerror}); the same command writes it again", stacklevel=1
            )
        self._due = began + max(2, 200 * (time.perf_counter() - began))


def _row(run: Run, outcome: Outcome) -> dict[str, object]:
    row = {"instance": run.instance, "algorithm": run.algorithm, "seed": run.seed}
    if isinstance(outcome, str):
        return row | {"status": "failed", "key": run.key, "error": outcome}
    taken = {*row, *_COLUMNS, "status", "solutions", "parameters", "key", "error", "cpu_seconds"}
    values = {
        name + " (objective)" * (name in taken): value
        for name, value in outcome["solutions"][0]["objectives"].items()
    }
    found = {"status": "ok", **values, "solutions": len(outcome["solutions"])}
    return (
        row
        | found
        | {key: outcome[key] for key in _COLUMNS}
        | {"parameters": json.dumps(outcome["parameters"]), "key": run.key}
        | {"cpu_seconds": outcome["cpu_seconds"]}
    )
