"""A schedule and its critical path as an operator sees them. The interpreter and compiled code share this."""

from typing import NamedTuple

import numpy as np

from instances.base import Instance
from instances.custom.recording import WORK
from instances.schedule import Table
from instances.times import Array

Record = tuple[int, int, float, float]  # A job, a machine, a start and an end.


class Operation(NamedTuple):
    job: int
    machine: int
    start: float
    end: float
    place: int  # In the genome's first sequence, or -1 if that cannot be told.


class Reading(NamedTuple):
    """How a problem's records are taken."""

    values: int  # The genes of the first vector that is an order are below this.
    scale: float | None
    is_ours: bool  # Our decoders record in different orders, so theirs are sorted by time.


def records_of(instance: Instance, table: Table) -> list[Record]:
    if not table:
        return []
    job = table["job" if "job" in table else "carrier"]
    times = [table[key].sum(axis=1) / 2 if instance.intervals else table[key] for key in ("start", "end")]
    work = table["kind"] == WORK if "kind" in table else slice(None)
    columns = job, table.get("machine", np.zeros(len(job), int)), *times
    return list(zip(*(column[work].tolist() for column in columns), strict=True))


def _number(job: int | str | None) -> int:
    return int(job) if isinstance(job, (int, np.integer)) else -1  # noqa: UP038


def _places(records: list[Record], sequence: Array, values: int) -> list[int]:
    """A job's k-th record is at its k-th gene, or its last. Jobs that are no genes count in their order."""
    first, following, places = [-1] * values, [0] * len(sequence), [0] * len(records)
    for at in range(len(sequence) - 1, -1, -1):
        gene = int(sequence[at])
        following[at], first[gene] = at if first[gene] < 0 else first[gene], at
    for at, record in enumerate(records):
        job = _number(record[0])
        if not 0 <= job < values or first[job] < 0:
            return [each if len(records) == len(sequence) else -1 for each in range(len(records))]
        places[at], first[job] = first[job], following[first[job]]
    return places


def _timed(time: float, scale: float | None) -> float:
    return time if scale is None else time / scale


def operations(records: list[Record], reading: Reading, sequence: Array | None) -> list[Operation]:
    if not records:
        raise ValueError("the decoder records no operations; call gpu_eval.record in it")
    if reading.is_ours:
        records.sort(key=lambda each: (each[2], each[3], each[0], each[1]))
    places = [-1] * len(records) if sequence is None else _places(records, sequence, reading.values)
    return [
        Operation(job, machine, _timed(start, reading.scale), _timed(end, reading.scale), places[at])
        for at, (job, machine, start, end) in enumerate(records)
    ]


def critical_path(listed: list[Operation]) -> list[Operation]:
    """From the operation that ends last, back to the latest of its job or its machine that it waits for."""
    last = 0
    for at, each in enumerate(listed):
        last = at if each.end >= listed[last].end else last
    path = []
    while last >= 0:
        path.append(this := listed[last])
        earlier = -1
        for at, each in enumerate(listed):
            is_before = each.end <= this.start and (each.start < this.end or at < last)
            if is_before and (each.job == this.job or each.machine == this.machine):
                earlier = at if earlier < 0 or each.end >= listed[earlier].end else earlier
        last = earlier
    path.reverse()
    return path
