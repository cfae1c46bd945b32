"""Tests a flow shop schedule against the constraints, without decoding anything."""

import numpy as np

from instances.flowshop.model import FlowShop
from instances.schedule import Faults, Schedule, lists_exactly, neighbours


def check(instance: FlowShop, schedule: Schedule) -> list[str]:
    table = schedule.table
    every_job, every_machine = np.divmod(np.arange(instance.cells), instance.machines)
    if not lists_exactly(table, job=every_job, machine=every_machine):
        return ["the schedule does not list each job once on each machine"]
    job, machine, start, end = (table[key] for key in ("job", "machine", "start", "end"))
    faults = Faults(table, "job", "machine")
    faults.add(start < 0, "starts before time 0")
    faults.add(end - start != instance.ticks[job, machine], "does not take its processing time")
    before, after = neighbours(job, machine)
    faults.add(start[after] < end[before], "starts before the job leaves the previous machine", after)
    before, after = neighbours(machine, np.argsort(schedule.genome["sequence"])[job])
    faults.add(start[after] < end[before], "starts before the job ahead of it in the sequence ends", after)
    faults.objective("makespan", schedule.values[0], end.max())
    return faults
