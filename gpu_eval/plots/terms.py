"""Changeovers, breaks, blocked time, due dates and late jobs in a Gantt chart."""

import numpy as np

from gpu_eval.names import label
from gpu_eval.plots.bars import Bars, job_texts
from instances.dated import DatedShop
from instances.schedule import Schedule
from instances.terms import NO_DUE

_LATE = "#c1121f"


def machine_lanes(shop: DatedShop) -> list[str]:
    return list(map(label, shop.machine_names or (f"machine {k}" for k in range(shop.machines))))


def layers_of(shop: DatedShop, schedule: Schedule, lanes: list[str], sets_up: bool = False) -> list[Bars]:
    """Adds a lane for any due dates. If the machine `sets_up`, that comes between changeover and start."""
    terms, table, layers = shop.terms, schedule.table, []
    job, machine, start, end = (table[key] for key in ("job", "machine", "start", "end"))
    if "changeover" in table:
        done = start - table["setup"] if sets_up else start
        layers.append(
            Bars(machine, done - table["changeover"], done, "0.55", legend="changeover", band=(-0.25, 0.25))
        )
    if "blocked" in table:
        layers.append(
            Bars(machine, end, end + table["blocked"], "#e9a820", legend="blocked", band=(-0.12, 0.12))
        )
    if terms.has_breaks:
        shown = terms.breaks[:, 0] < end.max()
        lane = np.arange(shop.machines).repeat(np.diff(terms.first_break))
        spans = terms.breaks[shown].clip(0, end.max())
        layers.append(
            Bars(
                lane[shown], spans[:, 0], spans[:, 1], "0.15", legend="break", band=(-0.48, 0.48), alpha=0.75
            )
        )
    if terms.has_due:
        finish = np.zeros(shop.jobs, np.int64)
        np.maximum.at(finish, job, end)
        late = (finish > terms.due)[job]
        layers.append(Bars(machine[late], start[late], end[late], _LATE, legend="late job", band=(0.3, 0.44)))
        jobs = np.flatnonzero((terms.due != NO_DUE) & (terms.due <= 1.2 * end.max()))
        dates, lane = terms.due[jobs].clip(0), np.full(len(jobs), len(lanes))
        lanes.append("due dates")
        layers.append(Bars(lane, dates, np.maximum(finish[jobs], dates), _LATE, band=(0.3, 0.44), alpha=0.35))
        layers.append(
            Bars(lane, dates, dates, "0.1", job_texts(schedule, jobs), band=(0.0, 0.44), marks=True)
        )
    return layers
