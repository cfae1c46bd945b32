"""A lane for each machine, with its setups, and one for each resource unit."""

import numpy as np

from gpu_eval.plots.bars import Bars, Chart, job_texts
from gpu_eval.plots.terms import layers_of, machine_lanes
from instances.fjsp.model import FlexibleJobShop
from instances.schedule import Schedule


def chart(shop: FlexibleJobShop, schedule: Schedule) -> Chart:
    job, machine, start, end = (schedule.table[key] for key in ("job", "machine", "start", "end"))
    lanes = machine_lanes(shop)
    layers = [Bars(machine, start, end, job, job_texts(schedule, job))]
    if shop.has_setups:
        # A setup on the job leaves the machine free, so it is a thin strip beside the work.
        band = (-0.4, 0.4) if shop.setup_on == "machine" else (0.34, 0.5)
        layers.append(
            Bars(
                machine,
                start - schedule.table["setup"],
                start,
                "0.35",
                legend=f"setup on the {shop.setup_on}",
                band=band,
            )
        )
    if shop.has_resources:
        first = shop.machines + np.cumsum([0, *shop.units])
        holds = [
            (row, first[kind] + unit)
            for row, units in enumerate(schedule.table["units"])
            for kind, unit in units
        ]
        rows, lane = np.array(holds, int).reshape(-1, 2).T
        lanes += [
            f"type {kind} unit {unit}" for kind, count in enumerate(shop.units) for unit in range(count)
        ]
        layers.append(Bars(lane, start[rows], end[rows], job[rows], job_texts(schedule, job[rows])))
    return lanes, layers + layers_of(shop, schedule, lanes, shop.has_setups and shop.setup_on == "machine")
