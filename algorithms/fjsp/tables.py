"""An instance as compiled searches read it."""

from typing import NamedTuple

import numpy as np

from compiler.numba.jit import aligned_copy
from instances.fjsp.model import FlexibleJobShop
from instances.genes import Space
from instances.times import Array

# The rows of a walk's solution: the operations in the order in which they are placed, and their machines.
ORDER, MACHINES = range(2)


class Shop(NamedTuple):
    first_operation: Array
    job_of: Array
    previous: Array  # By operation: the one before it in its job, or the number of operations.
    following: Array
    first_choice: Array
    choice_machine: Array
    flexible: Array  # The operations that have a choice.
    durations: Array
    setup: Array  # Its last row is for a job's first operation.
    on_job: bool
    choices: Space


def pack(shop: FlexibleJobShop) -> Shop:
    operations, none = np.arange(shop.operations), shop.operations
    return Shop(
        first_operation=aligned_copy(shop.first_operation, np.int32),
        job_of=aligned_copy(shop.job_of, np.int32),
        previous=aligned_copy(
            np.where(np.isin(operations, shop.first_operation), none, operations - 1), np.int32
        ),
        following=aligned_copy(
            np.where(np.isin(operations + 1, shop.first_operation), none, operations + 1), np.int32
        ),
        first_choice=aligned_copy(shop.first_choice, np.int32),
        choice_machine=aligned_copy(shop.choice_machine, np.int32),
        flexible=aligned_copy(np.flatnonzero(np.diff(shop.first_choice) > 1), np.int32),
        durations=shop.durations,
        setup=aligned_copy(shop.setup_ticks, shop.durations.dtype),
        on_job=shop.setup_on == "job",
        choices=shop.spaces[1]._replace(kind=None),  # type: ignore[arg-type]  # Text is slow to pass.
    )


def as_walk(sequence: Array, machines: Array) -> tuple[Array, Array]:
    """A genome as an order of the operations, and their machines."""
    return sequence.argsort(kind="stable").argsort(), machines
