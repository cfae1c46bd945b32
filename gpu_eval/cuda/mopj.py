"""The data of the kernel for multiple orders per job."""

import numpy as np

from gpu_eval.cuda.program import Kernel
from instances.mopj.model import MultiOrderShop


def kernel(shop: MultiOrderShop, detailed: bool) -> Kernel:
    return Kernel(
        files=("mopj.cu",),
        constants={
            "ORDERS": shop.orders,
            "CARRIERS": shop.carriers,
            "FAMILIES": shop.families,
            "CAPACITY": shop.capacity,
        },
        tables={
            "families": shop.family_table,
            "words": (shop.sizes << 32 | 1 << 16 | shop.family_of).astype(np.uint64),
        },
        state={"held": (np.uint64, shop.carriers), "last_seen": (np.int16, shop.families)},
        work=10 * (shop.orders + shop.carriers),
    )
