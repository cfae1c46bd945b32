"""How a decoder says what runs where and when."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from compiler.frontend.sources import IGNORED
from instances.errors import InputError
from instances.schedule import Table

_records: ContextVar[list[tuple[object, ...]] | None] = ContextVar("records", default=None)


def record(job: int | str, machine: int | str, start: float, end: float) -> None:
    """In a decoder: `job` runs on `machine` from `start` to `end`.

    That gives a solution its `operations`, its schedule.csv and its Gantt chart. It costs nothing in
    compiled code, and does nothing outside a decoder.
    """
    if (records := _records.get()) is not None:
        records.append((job, machine, start, end))


vars(record)[IGNORED] = True


@contextmanager
def recording() -> Iterator[Table]:
    """Yields a table, which gets the records at the end."""
    table: Table = {}
    records: list[tuple[object, ...]] = []
    token = _records.set(records)
    try:
        yield table
    finally:
        _records.reset(token)
    for name, column in zip(("job", "machine", "start", "end"), zip(*records, strict=True), strict=False):
        table[name] = np.array(column)
        if table[name].ndim > 1 or table[name].dtype.kind not in (
            "biuf" if name in ("start", "end") else "biufU"
        ):
            raise InputError(f"record takes a number for {name}, not {column[0]!r:.40}")
