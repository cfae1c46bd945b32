"""A lane for each machine."""

import numpy as np
from matplotlib import colormaps

from gpu_eval.plots.gantt import Bars, job_texts
from instances.schedule import Schedule

_MOST_DISTINCT = 60


def chart(schedule: Schedule) -> tuple[list[str], list[Bars]]:
    job, machine, start, end = (schedule.table[key] for key in ("job", "machine", "start", "end"))
    # Colours follow the sequence, so that neighbours always differ.
    colours = place = np.argsort(schedule.genome["sequence"])[job]
    if place.max() >= _MOST_DISTINCT:  # Too many to tell apart: hue then shows the flow, and shade each job.
        colours = colormaps["turbo"](0.08 + 0.84 * place / place.max())
        colours[place % 2 == 1, :3] *= 0.85
    lanes = [f"machine {k}" for k in range(machine.max() + 1)]
    return lanes, [Bars(machine, start, end, colours, job_texts(schedule, job))]
