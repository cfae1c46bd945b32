"""The flexible job shop kernel's data."""

import numpy as np

from gpu_eval.cuda.program import Kernel, narrowest
from instances.fjsp.model import FlexibleJobShop


def kernel(shop: FlexibleJobShop, detailed: bool) -> Kernel:
    kinds, time = shop.binding_types, shop.durations.dtype
    uses, first_unit = shop.uses[:, kinds], np.cumsum([0, *(shop.units[kind] for kind in kinds)])
    needed = np.nonzero(uses)[1]
    setups = shop.setup_ticks[: shop.machines * shop.has_setups]
    return Kernel(
        files=("fjsp.cu",),
        constants={
            "JOBS": shop.jobs,
            "MACHINES": shop.machines,
            "OPERATIONS": shop.operations,
            "UNITS": first_unit[-1],
            "HAS_SETUPS": shop.has_setups,
            "ON_JOB": shop.setup_on == "job",
        },
        tables={
            "first_operation": shop.first_operation.astype(np.uint32),
            "first_need": np.append(0, uses.sum(axis=1).cumsum()).astype(np.uint32),
            "needs": np.column_stack([first_unit[needed], first_unit[needed + 1]]).astype(np.uint32),
            "setups": setups.astype(narrowest(-1 - setups.max(initial=0))),
            "durations": shop.durations.astype(narrowest(-1 - shop.choice_ticks.max())),
        },
        state={
            "chosen": (narrowest(shop.machines), shop.operations),
            "done": (narrowest(np.diff(shop.first_operation).max()), shop.jobs),
            "ready": (time, shop.jobs),
            "free_at": (time, shop.machines),
            "load": (time, shop.machines),
            "released": (time, int(first_unit[-1])),
        },
        work=shop.operations * (20 + int(first_unit[-1])),
    )
