"""A lane for each family, with each carrier's orders, and the setups and adjustments before it."""

import numpy as np

from gpu_eval.plots.bars import Bars, Chart
from instances.mopj.model import MultiOrderShop
from instances.schedule import Schedule


def chart(shop: MultiOrderShop, schedule: Schedule) -> Chart:
    family, start, end, setup, adjustment = (
        schedule.table[key] for key in ("family", "start", "end", "setup", "adjustment")
    )
    orders = np.concatenate(schedule.table["orders"].tolist())
    place = np.arange(shop.carriers).repeat([len(each) for each in schedule.table["orders"]])
    times = shop.sizes[orders] * shop.unit_ticks[shop.family_of[orders]]
    ends = times.cumsum() + (setup + adjustment).cumsum()[place]
    return [f"family {each}" for each in range(shop.families)], [
        Bars(family[place], ends - times, ends, place, list(map(str, orders)), "orders", (-0.2, 0.4), 0.7),
        Bars(family, start, end, np.arange(shop.carriers), (), "their carrier", (-0.4, -0.22)),
        Bars(family, start - adjustment - setup, start - adjustment, "0.25", legend="setup"),
        Bars(family, start - adjustment, start, "0.7", legend="adjustment"),
    ]
