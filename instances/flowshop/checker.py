"""Tests a flow shop schedule against the constraints, without decoding anything."""

import numpy as np

from instances.flowshop.model import BLOCKING, NO_IDLE, NO_WAIT, FlowShop
from instances.schedule import Faults, Schedule, lists_exactly, neighbours
from instances.terms_checker import changeovers_between, check_terms


def check(instance: FlowShop, schedule: Schedule) -> list[str]:
    table = schedule.table
    every_job, every_machine = np.divmod(np.arange(instance.cells), instance.machines)
    if not lists_exactly(table, job=every_job, machine=every_machine):
        return ["the schedule does not list each job once on each machine"]
    job, machine, start, end = (table[key] for key in ("job", "machine", "start", "end"))
    faults = Faults(table, "job", "machine")
    faults.add(start < 0, "starts before time 0")
    check_terms(instance, schedule, instance.ticks[job, machine], faults)
    before, after = neighbours(job, machine)
    faults.add(start[after] < end[before], "starts before the job leaves the previous machine", after)
    if instance.flow == NO_WAIT:
        faults.add(start[after] > end[before], "has waited after the previous machine", after)
    leaves = end.copy()
    if instance.flow == BLOCKING:
        leaves[before] = start[after]
    before, after = neighbours(machine, np.argsort(schedule.genome["sequence"])[job])
    faults.add(start[after] < end[before], "starts before the job ahead of it in the sequence ends", after)
    faults.add(
        (start[after] < leaves[before]) & (leaves > end)[before], "starts while its machine is blocked", after
    )
    gap = start[after] - leaves[before]
    needed = changeovers_between(instance, machine[after], job[before], job[after])
    faults.add((gap >= 0) & (gap < needed), "starts before its changeover is done", after)
    if instance.flow == NO_IDLE:
        faults.add(gap > needed, "starts after its machine has stood idle", after)
    return faults
