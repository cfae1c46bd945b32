"""A lane for each machine."""

import numpy as np

from gpu_eval.plots.bars import Bars, Chart, job_texts
from gpu_eval.plots.terms import layers_of, machine_lanes
from instances.flowshop.model import FlowShop
from instances.schedule import Schedule

_MOST_DISTINCT = 60


def chart(shop: FlowShop, schedule: Schedule) -> Chart:
    job, machine, start, end = (schedule.table[key] for key in ("job", "machine", "start", "end"))
    # Colours follow the sequence, so that neighbours always differ.
    colours = place = np.argsort(schedule.genome["sequence"])[job]
    if place.max() >= _MOST_DISTINCT:  # Too many to tell apart: hue then shows the flow, and shade each job.
        from matplotlib import colormaps

        colours = colormaps["turbo"](0.08 + 0.84 * place / place.max())
        colours[place % 2 == 1, :3] *= 0.85
    lanes = machine_lanes(shop)
    return lanes, [
        Bars(machine, start, end, colours, job_texts(schedule, job)),
        *layers_of(shop, schedule, lanes),
    ]
