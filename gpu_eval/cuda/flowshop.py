"""The flow shop kernels' data."""

import numpy as np
from numpy.typing import DTypeLike

from gpu_eval.cuda.program import Kernel, narrowest
from instances.flowshop.model import FlowShop

_MOST_IN_REGISTERS = 32


def kernel(shop: FlowShop, detailed: bool, genomes: int = 1) -> Kernel:
    time = np.dtype(np.uint16) if genomes == 2 else narrowest(shop.ticks.max())
    makespan = np.dtype(np.uint32 if shop.horizon < 2**32 else np.uint64)
    word = np.promote_types(time, np.uint32)
    packed = word.itemsize // time.itemsize
    # An odd number of loads to a row spreads the rows over the banks.
    load = 4 if genomes == 2 else 1
    words = load * (-(-shop.machines // (packed * load)) | 1)
    times = np.pad(shop.ticks, ((0, 1), (0, words * packed - shop.machines))).astype(time).view(word)
    in_registers = shop.machines <= _MOST_IN_REGISTERS
    cells = (narrowest(shop.horizon), (shop.jobs + 1) * shop.machines)
    whole: dict[str, tuple[DTypeLike, int]] = {
        "jobs": (np.uint16, shop.jobs),
        "seen": (np.uint8, shop.jobs),
        "heads": cells,
        "tails": cells,
    }
    own = {} if detailed else {"seen": (np.uint32, genomes * (shop.jobs // 32 + 1))}
    registers = shop.machines * in_registers * (makespan.itemsize // 4) * (1 + detailed) + words * detailed
    pairs = genomes == 1 and in_registers and shop.horizon < 2**16 and not detailed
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
        state={"free_at": (makespan, 0 if in_registers else shop.machines), **own},
        work=shop.cells * (3 * shop.jobs if detailed else 1),
        types={"makespan": makespan},
        block_state=whole if detailed else {},
        genomes=genomes,
        light=registers <= (45 if detailed else 24) and (makespan.itemsize == 4 or shop.machines <= 5),
        staged=32 * genomes,
        paired=kernel(shop, False, 2) if pairs else None,
    )
