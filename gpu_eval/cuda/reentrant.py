"""The re-entrant kernel's data."""

import numpy as np

from cpu_fallback.reentrant.plain import constants
from gpu_eval.cuda.program import Kernel
from instances.reentrant.model import LONGEST_WAIT, ReentrantShop


def kernel(shop: ReentrantShop, detailed: bool) -> Kernel:
    return Kernel(
        files=("reentrant.cu",),
        constants={
            "JOBS": shop.jobs,
            "STEPS": shop.steps,
            "STAGES": shop.stages,
            "MACHINES": shop.machines,
            "LONGEST_WAIT": LONGEST_WAIT,
            "BY_AGE": shop.deterioration_clock == "age",
            "FORGETS": shop.forgetting > 0,
        },
        tables={
            "deterioration": np.array([shop.deterioration], float),
            "first_machine": shop.first_machine,
            "constants": constants(shop),
            "times": shop.times.swapaxes(0, 1),
            "forgetting": shop.forgetting_table,
        },
        state={
            "ready": (float, 2 * shop.jobs),
            **dict.fromkeys(("free_at", "age", "busy", "opened"), (float, 2 * shop.machines)),
            **dict.fromkeys(("order", "spare"), (np.uint16, shop.jobs)),
            "maintained": (np.uint32, shop.machines),
            "seen": (np.uint32, -(-shop.jobs // 32)),
        },
        # Many devices are slow at double precision.
        work=shop.cells * (100 + 200 * shop.machines // shop.stages),
    )
