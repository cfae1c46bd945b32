"""The files that `solve --out` writes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpu_eval.files.results import Result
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
    files.write(probe := folder / ".writable", "", replace=True)
    probe.unlink(missing_ok=True)


def write_all(folder: Path, result: Result, schedule: Schedule, front: bool, replace: bool) -> None:
    result.save(folder / "result.json", replace=replace)
    for name in _NAMES[1:] * replace:  # None of an earlier run's files may stay beside this run's.
        (folder / name).unlink(missing_ok=True)
    work = [{"kind": "work", **row} for row in schedule.operations] + [
        {"kind": "pm", **row} for row in schedule.maintenance
    ]
    files.write(
        folder / "schedule.csv",
        table_text(work if schedule.maintenance else schedule.operations, schedule.instance.intervals),
    )
    if front:
        files.write(
            folder / "front.csv",
            table_text([each.objectives for each in result.solutions], schedule.instance.intervals),
        )

    from gpu_eval.plots import charts, figures, gantt

    figures.save(folder / "gantt", gantt.size(schedule), lambda axes: gantt.draw(axes[0], schedule))
    if front:
        figures.save(
            folder / "front",
            charts.front_size(result),
            lambda axes: charts.fronts(axes, {result.algorithm: [result]}),
        )
    else:
        figures.save(
            folder / "convergence",
            charts.SIZE,
            lambda axes: charts.convergence(axes[0], {result.algorithm: [result]}),
        )


def table_text(rows: list[dict[str, Any]], intervals: bool) -> str:
    """CSV with two columns for an interval, and spaces between the items of any other list."""

    def cells(row: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, value in row.items():
            if not isinstance(value, list):
                yield key, value
            elif intervals:
                yield from zip((f"{key}_low", f"{key}_high"), value, strict=True)
            else:
                yield (
                    key,
                    " ".join(
                        "{}#{}".format(*item) if isinstance(item, tuple) else str(item) for item in value
                    ),
                )

    flat = [dict(cells(row)) for row in rows]
    header = list(dict.fromkeys(key for row in flat for key in row))
    return files.csv_text([header, *([row.get(key, "") for key in header] for row in flat)])
