"""An instance as compiled searches read it."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import own
from instances.fjsp.model import FlexibleJobShop
from instances.times import Array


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


def pack(shop: FlexibleJobShop) -> Shop:
    operations, none = np.arange(shop.operations), shop.operations
    previous = np.where(np.isin(operations, shop.first_operation), none, operations - 1)
    following = np.where(np.isin(operations + 1, shop.first_operation), none, operations + 1)
    flexible = np.flatnonzero(np.diff(shop.first_choice) > 1)
    indices = (
        shop.first_operation,
        shop.job_of,
        previous,
        following,
        shop.first_choice,
        shop.choice_machine,
        flexible,
    )
    setup = own(shop.setup_ticks, shop.durations.dtype)
    return Shop(*(own(each, np.int32) for each in indices), shop.durations, setup, shop.setup_on == "job")
