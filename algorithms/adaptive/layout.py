"""Which genes a decoder's records belong to, as compiled code reads it. `watching.py` finds that out."""

from typing import NamedTuple

import numpy as np

from compiler.intrinsics import hash_of, ours
from instances.times import Array

START, END, MACHINE = range(3)


class Layout(NamedTuple):
    """Operations are numbered job by job. A job or a machine is known by its slot, which its label gives."""

    first: Array  # By job, and one more: its first operation.
    by_machine: Array | None  # By job and machine: the operation, where a job lists them in no fixed order.
    machines: int
    jobs: Array  # By operation.
    start: int  # The sequence's place in the genome.
    genes: Array  # By operation: its gene in the sequence; or with `ranks`, the place of its priority.
    ranks: Array | None  # The priorities, from the first operation to the last.
    choices: Array | None  # By operation: the place that chooses its machine, or -1.
    aligned: Array | None  # By gene: its first operation, where choices go by the place in the sequence.
    is_shop: bool  # Whether a machine or a job takes one operation at a time, so that there are paths.
    is_open: bool  # Whether a job's operations can change their order.
    thrift: float  # What a unit of recorded work adds to the energy, to give plateaus a slope.


def _slot(label: object, slots: int) -> int:
    if isinstance(label, (int, np.integer)):  # noqa: UP038
        return int(label) & (slots - 1)
    return hash_of(label) % slots


class Recorder(NamedTuple):
    """Takes the place of a list of records. Any that it does not expect go to a spare operation."""

    layout: Layout
    following: Array  # By job.
    records: Array

    def append(self, record: tuple[object, object, float, float]) -> None:
        job, machine = _slot(record[0], len(self.following)), _slot(record[1], self.layout.machines)
        ours(_note, self, job, machine, record[2], record[3])


def _note(recorder: Recorder, job: int, machine: int, start: float, end: float) -> None:
    layout, following, records = recorder
    if layout.by_machine is None:
        operation = min(int(following[job]), len(layout.jobs))
        following[job] = operation + 1
    else:
        operation = layout.by_machine[job, machine]
    records[START, operation], records[END, operation], records[MACHINE, operation] = start, end, machine
