"""The flow shop kernels' data."""

import numpy as np

from gpu_eval.cuda.program import Kernel, narrowest
from instances.flowshop.model import FlowShop

_MOST_IN_REGISTERS = 32


def kernel(shop: FlowShop, detailed: bool) -> Kernel:
    time, makespan = narrowest(shop.ticks.max()), np.uint32 if shop.horizon < 2**32 else np.uint64
    word = np.promote_types(time, np.uint32)
    packed = word.itemsize // time.itemsize
    words = -(-shop.machines // packed) | 1  # An odd length spreads the rows over the banks.
    times = np.pad(shop.ticks, ((0, 0), (0, words * packed - shop.machines))).astype(time).view(word)
    in_registers, cells = shop.machines <= _MOST_IN_REGISTERS, (shop.jobs + 1) * shop.machines
    whole = {
        "jobs": (np.uint16, shop.jobs),
        "seen": (np.uint8, shop.jobs),
        "heads": (makespan, cells),
        "tails": (makespan, cells),
    }
    return Kernel(
        files=("flowshop.cuh", "insertions.cu" if detailed else "flowshop.cu"),
        constants={
            "JOBS": shop.jobs,
            "MACHINES": shop.machines,
            "PACKED": packed,
            "ROW_WORDS": words,
            "IN_REGISTERS": in_registers,
        },
        tables={"times": times},
        state={
            "free_at": (makespan, 0 if in_registers else shop.machines),
            **({} if detailed else {"seen": (np.uint32, -(-shop.jobs // 32))}),
        },
        work=shop.cells * (3 * shop.jobs if detailed else 1),
        types={"makespan": makespan},
        block_state=whole if detailed else {},
    )
