"""A lane for each machine that the decoder records, and more where its work overlaps."""

from itertools import cycle

import numpy as np

from gpu_eval.names import label
from gpu_eval.plots.bars import Bars, Chart
from instances.base import Instance
from instances.custom.recording import WORK
from instances.schedule import Schedule
from instances.times import Array

_KINDS = ("0.55", "0.25", "0.8", "tan", "slateblue", "darkseagreen")


def _numbered(column: Array) -> tuple[list[object], Array]:
    """Its different values, numbers before names, and the place of each row's among them."""
    distinct = sorted(
        set(column.tolist()),
        key=lambda each: (isinstance(each, str), each is None, 0 if each is None else each),
    )
    places = {each: at for at, each in enumerate(distinct)}
    return distinct, np.array([places[each] for each in column.tolist()])


def chart(_: Instance, schedule: Schedule) -> Chart:
    job, start, end = (schedule.table[key] for key in ("job", "start", "end"))
    machines, machine = _numbered(schedule.table["machine"])
    lanes: list[str] = []
    lane = np.zeros(len(job), int)
    for number, each in enumerate(machines):
        rows, free = np.flatnonzero(machine == number), [-np.inf]
        for row in rows[start[rows].argsort(kind="stable")].tolist():
            layer = next((at for at, time in enumerate(free) if time <= start[row]), len(free))
            free[layer : layer + 1], lane[row] = [end[row]], len(lanes) + layer
        lanes += [label(each) if isinstance(each, str) else f"machine {each}", *[""] * (len(free) - 1)]
    kinds = schedule.table.get("kind", np.full(len(job), WORK))
    work, others = kinds == WORK, dict.fromkeys(each for each in kinds.tolist() if each != WORK)
    texts = ["" if each is None else label(str(each), 20) for each in job[work].tolist()]
    layers = [Bars(lane[work], start[work], end[work], _numbered(job)[1][work], texts)] * bool(texts)
    for kind, colour in zip(others, cycle(_KINDS)):
        rows = np.flatnonzero(kinds == kind)
        layers.append(
            Bars(lane[rows], start[rows], end[rows], colour, legend=label(str(kind)), band=(-0.25, 0.25))
        )
    return lanes, layers
