"""The files that `solve --out` writes."""

from itertools import chain
from pathlib import Path
from typing import Any

from gpu_eval.files.results import Result
from gpu_eval.files.tables import table_text
from gpu_eval.scoring.schedules import drawing_of
from instances import files
from instances.errors import InputError
from instances.schedule import Schedule

_NAMES = (
    "result.json",
    "schedule.csv",
    "front.csv",
    *(f"{plot}.{kind}" for plot in ("gantt", "convergence", "front") for kind in ("png", "svg")),
)


def prepare(folder: Path, replace: bool) -> None:
    """Find out before a run, and not after it, that its files cannot be written."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out takes a folder")
    for name in _NAMES * (not replace):
        files.refuse_existing(folder / name)
    files.probe(folder)


def write_result(folder: Path, result: Result, replace: bool) -> None:
    result.save(folder / "result.json", replace=replace)
    for name in _NAMES[1:] * replace:  # None of an earlier run's files may stay beside this run's.
        (folder / name).unlink(missing_ok=True)


def write_rest(folder: Path, result: Result, schedule: Schedule, front: bool) -> None:
    """The tables and plots of a checked result."""
    intervals = schedule.instance.intervals
    if schedule.maintenance_table:
        kinds = {"work": schedule.operations, "pm": schedule.maintenance}
        rows = [{"kind": kind, **row} for kind, rows in kinds.items() for row in rows]
        files.write(folder / "schedule.csv", table_text(rows if kinds["pm"] else kinds["work"], intervals))
    elif schedule.table:
        files.write(folder / "schedule.csv", _columns_text(schedule.columns(schedule.table), intervals))
    if front:
        files.write(
            folder / "front.csv", table_text([each.objectives for each in result.solutions], intervals)
        )

    from gpu_eval.plots import figures, gantt, runs

    if schedule.table:
        drawing = drawing_of(schedule)
        figures.save(folder / "gantt", gantt.size(drawing), lambda axes: gantt.draw(axes[0], drawing))
    if front:
        named = {result.algorithm: result}
        figures.save(folder / "front", runs.front_size(result), lambda axes: runs.fronts(axes, named))
    else:
        groups = {result.algorithm: [result]}
        figures.save(folder / "convergence", runs.SIZE, lambda axes: runs.convergence(axes[0], groups))


def _columns_text(columns: dict[str, list[Any]], intervals: bool) -> str:
    """The same as `table_text`, but a million rows of plain cells need no dictionary each."""
    if any(isinstance(column[0], list) for column in columns.values()):
        return table_text(
            [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)], intervals
        )
    safe = [map(files.as_text, each) if str in map(type, each) else each for each in columns.values()]
    return files.csv_text(chain([columns], zip(*safe, strict=True)), safe=True)
