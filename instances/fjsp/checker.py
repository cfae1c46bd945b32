"""Tests a flexible job shop schedule against the constraints, without decoding anything."""

import numpy as np

from instances.fjsp.model import FlexibleJobShop
from instances.schedule import Faults, Schedule, lists_exactly, neighbours
from instances.terms_checker import changeovers_between, check_terms


def check(instance: FlexibleJobShop, schedule: Schedule) -> list[str]:
    table = schedule.table
    steps = np.arange(instance.operations) - instance.first_operation[instance.job_of]
    if not lists_exactly(table, job=instance.job_of, operation=steps):
        return ["the schedule does not list each operation once"]
    job, step, machine, start, end = (table[key] for key in ("job", "operation", "machine", "start", "end"))
    faults = Faults(table, "job", "operation")
    faults.add((machine < 0) | (machine >= instance.machines), "is on a machine that does not exist")
    if faults:
        return faults
    operation = instance.first_operation[job] + step
    time = instance.durations[operation, machine].astype(np.int64)
    faults.add(time < 0, "is on a machine that cannot do it")
    check_terms(instance, schedule, time, faults)

    before, after = neighbours(job, step)
    setup = np.zeros_like(start)
    setup[after] = instance.setup_ticks[machine[before], machine[after]]
    arrives = start - setup * (instance.setup_on == "job")
    occupies = start - setup * (instance.setup_on == "machine")
    faults.add(occupies < 0, "starts before time 0")
    faults.add(arrives[after] < end[before], "starts before its job is ready", after)
    # Operations that take no time may share an instant, and then follow the sequence.
    turn = np.argsort(schedule.genome["sequence"], kind="stable")[operation]
    before, after = neighbours(machine, occupies, end, turn)
    faults.add(occupies[after] < end[before], "overlaps another operation on its machine", after)
    gap = occupies[after] - end[before]
    needed = changeovers_between(instance, machine[after], operation[before], operation[after])
    faults.add((gap >= 0) & (gap < needed), "starts before its changeover is done", after)
    if instance.has_resources:
        _check_units(instance, schedule, faults)
    return faults


def _check_units(instance: FlexibleJobShop, schedule: Schedule, faults: Faults) -> None:
    machine, start, end, held = (schedule.table[key] for key in ("machine", "start", "end", "units"))
    wrong = [
        [kind for kind, _ in units] != list(instance.needs[k]) for k, units in zip(machine, held, strict=True)
    ]
    faults.add(np.array(wrong), "does not hold the resources that its machine needs")
    holds = [(row, kind, unit) for row, units in enumerate(held) for kind, unit in units]
    if any(wrong) or not holds:
        return
    rows, kind, unit = np.array(holds).T
    faults.add(
        (unit < 0) | (unit >= np.array(instance.resources)[kind]), "holds a unit that does not exist", rows
    )
    before, after = neighbours(unit * len(instance.resources) + kind, start[rows], end[rows])
    faults.add(start[rows[after]] < end[rows[before]], "holds a unit that is still in use", rows[after])
