"""A lane for each machine that the decoder records, and more where its work overlaps."""

import numpy as np

from gpu_eval.names import label
from gpu_eval.plots.bars import Bars, Chart
from instances.base import Instance
from instances.schedule import Schedule


def chart(_: Instance, schedule: Schedule) -> Chart:
    job, machine, start, end = (schedule.table[key] for key in ("job", "machine", "start", "end"))
    lanes: list[str] = []
    lane = np.zeros(len(job), int)
    for each in np.unique(machine).tolist():
        rows, free = np.flatnonzero(machine == each), [-np.inf]
        for row in rows[start[rows].argsort(kind="stable")].tolist():
            layer = next((at for at, time in enumerate(free) if time <= start[row]), len(free))
            free[layer : layer + 1], lane[row] = [end[row]], len(lanes) + layer
        lanes += [label(each) if isinstance(each, str) else f"machine {each}", *[""] * (len(free) - 1)]
    texts = [label(str(each), 20) for each in job.tolist()]
    return lanes, [Bars(lane, start, end, np.unique(job, return_inverse=True)[1], texts)]
