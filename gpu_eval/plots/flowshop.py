"""A lane for each machine."""

import numpy as np

from gpu_eval.plots.gantt import Bars, job_texts
from instances.schedule import Schedule


def chart(schedule: Schedule) -> tuple[list[str], list[Bars]]:
    job, machine, start, end = (schedule.table[key] for key in ("job", "machine", "start", "end"))
    # Colours follow the sequence, so that neighbours always differ.
    place = np.argsort(schedule.genome["sequence"])[job]
    return [f"machine {k}" for k in range(machine.max() + 1)], [
        Bars(machine, start, end, place, job_texts(schedule, job))
    ]
