"""Tests a schedule's dates, breaks and objectives, without decoding anything."""

import numpy as np

from instances.dated import DatedShop
from instances.schedule import Faults, Schedule
from instances.terms import NO_DUE
from instances.times import Array


def check_terms(shop: DatedShop, schedule: Schedule, times: Array, faults: Faults) -> None:
    """`times` are the processing times of the table's rows."""
    job, machine, start, end = (schedule.table[key] for key in ("job", "machine", "start", "end"))
    terms, paused = shop.terms, np.zeros_like(start)
    faults.add((start >= 0) & (start < terms.release[job]), "starts before its job is released")
    for k in range(shop.machines if terms.has_breaks else 0):
        rows, (begins, ends) = np.flatnonzero(machine == k), terms.breaks_of(k).T
        begun, idle = begins.searchsorted(start[rows], "right"), np.append(0, (ends - begins).cumsum())
        reached = np.maximum(begins.searchsorted(end[rows]), begun)
        faults.add(begun > ends.searchsorted(start[rows], "right"), "starts in a break", rows)
        faults.add((reached > begun) & (end[rows] <= np.append(0, ends)[reached]), "ends in a break", rows)
        paused[rows] = idle[reached] - idle[begun]
    faults.add((paused > 0) & (not terms.resumable), "runs into a break")
    faults.add(end - start - paused != times, "does not take its processing time")

    done, load = np.zeros(shop.jobs, np.int64), np.zeros(shop.machines, np.int64)
    np.maximum.at(done, job, end)
    np.add.at(load, machine, times)
    jobs = list(zip(done.tolist(), terms.due.tolist(), terms.weights.tolist(), strict=True))
    late = [(finish - due, weight) for finish, due, weight in jobs if due != NO_DUE and finish > due]
    true = {
        "makespan": done.max(),
        "total_completion": sum(finish * weight for finish, _, weight in jobs),
        "total_tardiness": sum(time * weight for time, weight in late),
        "max_tardiness": max((time for time, _ in late), default=0),
        "tardy_jobs": sum(weight for _, weight in late) * shop.scale,
        "max_load": load.max(),
        "total_load": load.sum(),
    }
    for name, claimed in zip(shop.objectives, schedule.values.tolist(), strict=True):
        faults.objective(name, claimed, true[name])


def changeovers_between(shop: DatedShop, machine: Array, before: Array, after: Array) -> Array:
    """As the user gave them, between these items."""
    terms = shop.terms
    if not terms.has_changeovers:
        return np.zeros(len(machine), np.int64)
    return terms.changeovers[machine, terms.families[before], terms.families[after]]
