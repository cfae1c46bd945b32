"""How a decoder says what runs where and when."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from compiler.frontend.sources import IGNORED, RECORDS, SAME_AS
from compiler.intrinsics import provided
from instances.errors import InputError
from instances.schedule import Table

WORK = "work"
_records: ContextVar[list[tuple[object, ...]] | None] = ContextVar("records", default=None)


def record(
    job: int | str | None,
    machine: int | str,
    start: float,
    end: float,
    operation: int | str | None = None,
    kind: str | None = None,
) -> None:
    """In a decoder: `job` runs on `machine` from `start` to `end`.

    That gives a solution its `operations`, its schedule.csv and its Gantt chart, where a `kind` such as
    "setup" or "transport" is marked. It costs nothing in scoring, and does nothing outside a decoder.
    """
    if (found := _records.get()) is not None:
        found.append((job, machine, start, end, operation, kind))


def _compiled(
    job: object, machine: object, start: float, end: float, operation: object = None, kind: str | None = None
) -> None:
    if kind is None or kind == WORK:
        provided(RECORDS).append((job, machine, start, end))


vars(record).update({IGNORED: True, SAME_AS: _compiled})


@contextmanager
def records() -> Iterator[list[tuple[object, ...]]]:
    found: list[tuple[object, ...]] = []
    token = _records.set(found)
    try:
        yield found
    finally:
        _records.reset(token)


@contextmanager
def recording() -> Iterator[Table]:
    """Yields a table, which gets the records at the end."""
    table: Table = {}
    with records() as found:
        yield table
    for name, column in zip(
        ("job", "machine", "start", "end", "operation", "kind"), zip(*found, strict=True), strict=False
    ):
        given, is_time = [each for each in column if each is not None], name in ("start", "end")
        if not given and name in ("operation", "kind"):
            continue
        wanted = int | float | np.number | np.bool_
        for each in column if is_time else given:
            is_number = isinstance(each, np.ndarray) and not each.ndim
            if not (is_number or isinstance(each, wanted if is_time else wanted | str)):
                raise InputError(
                    f"record takes a number{' or a name' * (not is_time)} for {name}, not {each!r:.40}"
                )
        if name == "kind":
            table[name] = np.array([each or WORK for each in column])
        else:  # Numbers beside names or None stay numbers.
            mixed = len(given) < len(column) or len({isinstance(each, str) for each in given}) > 1
            table[name] = np.array(column, object if mixed else None)
