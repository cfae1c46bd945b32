"""Tests a re-entrant schedule against the constraints, without decoding anything.

Rows are taken in the order listed, which is each machine's order of work.
"""

import numpy as np

from instances.reentrant.model import LONGEST_WAIT, ReentrantShop
from instances.schedule import Faults, Schedule, lists_exactly, neighbours
from instances.times import Array

TOLERANCE = 1e-9


def _below(a: Array, b: Array) -> Array:
    """Whether a is clearly less than b. A NaN counts as a fault."""
    return ~(a >= b - TOLERANCE * np.maximum(1, np.abs(b)))


def check(instance: ReentrantShop, schedule: Schedule) -> list[str]:
    table = schedule.table
    every_job, every_step = np.nonzero(instance.times[..., 1])
    if not lists_exactly(table, job=every_job, operation=every_step):
        return ["the schedule does not list each step with a time once"]
    job, step, machine, start, end = (table[key] for key in ("job", "operation", "machine", "start", "end"))
    faults = Faults(table, "job", "operation")
    stage = np.searchsorted(instance.first_machine, machine, "right") - 1
    faults.add(stage != step % instance.stages, "is on a machine of another stage")
    if faults:
        return faults

    ready, free, used = np.zeros_like(start), np.zeros_like(start), np.zeros(len(job), bool)
    before, after = neighbours(job, step)
    ready[after] = end[before]
    before, after = neighbours(machine, np.arange(len(job)))
    free[after], used[after] = end[before], True
    faults.add(_below(start, ready), "starts before its job is ready")
    faults.add(_below(start, free), "starts before its machine is free")
    _check_times(instance, schedule, ready, free, used, faults)
    _check_maintenance(instance, schedule, free, faults)
    for name, true in _objectives(instance, schedule).items():
        faults.objective(name, schedule.objectives[name], true.tolist(), TOLERANCE)
    parts = np.sum(list(schedule.carbon.values()), axis=0).tolist()
    faults.objective("carbon, as the sum of its parts,", parts, schedule.objectives["carbon"], TOLERANCE)
    return faults


def _check_times(
    instance: ReentrantShop, schedule: Schedule, ready: Array, free: Array, used: Array, faults: Faults
) -> None:
    """Each time is what forgetting and deterioration make it, and no machine works past its threshold."""
    table = schedule.table
    machine, after_pm, time = table["machine"], table["after_pm"], table["end"] - table["start"]
    kept = np.where(after_pm, instance.age_kept[machine], 1).tolist()
    ages, worked = [], [(0.0, 0.0)] * instance.machines
    for k, share, (low, high) in zip(machine.tolist(), kept, time.tolist(), strict=True):
        ages.append((worked[k][0] * share, worked[k][1] * share))
        worked[k] = (ages[-1][0] + low, ages[-1][1] + high)
    age = np.reshape(ages, (-1, 2))
    wait = np.column_stack([np.floor(ready[:, 0] - free[:, 1]), np.ceil(ready[:, 1] - free[:, 0])])
    wait = np.where((used & ~after_pm)[:, None], wait.clip(1, LONGEST_WAIT), 1)
    base = instance.times[table["job"], table["operation"]]
    clock = age if instance.deterioration_clock == "age" else table["start"]
    due = table["start"] + np.maximum(base * wait**instance.forgetting, base + instance.deterioration * clock)
    faults.add(_below(table["end"], due) | _below(due, table["end"]), "does not take its processing time")
    limit = np.minimum(instance.threshold[machine], 1e308)
    faults.add(used & ~after_pm & _below(limit, (age + time).sum(axis=1)), "is overdue for maintenance")
    faults.add(after_pm & np.isinf(instance.threshold[machine]), "follows maintenance that the model lacks")


def _check_maintenance(instance: ReentrantShop, schedule: Schedule, free: Array, faults: Faults) -> None:
    table, pm = schedule.table, schedule.maintenance_table
    rows = np.flatnonzero(table["after_pm"])
    if not np.array_equal(pm["machine"], table["machine"][rows]):
        faults.append("the maintenance listed is not that of the operations marked after_pm")
        return
    due = pm["start"] + instance.pm_time[pm["machine"]]
    faults.add(
        _below(pm["end"], due) | _below(due, pm["end"]), "follows maintenance of the wrong length", rows
    )
    faults.add(_below(pm["start"], free[rows]), "follows maintenance that overlaps earlier work", rows)
    faults.add(_below(table["start"][rows], pm["end"]), "starts during maintenance", rows)


def _objectives(instance: ReentrantShop, schedule: Schedule) -> dict[str, Array]:
    table = schedule.table
    carbon, cost = np.zeros(2), np.zeros(2)
    for k in np.unique(table["machine"]):
        rows, machine = table["machine"] == k, instance.park[k]
        start, end, count = table["start"][rows], table["end"][rows], table["after_pm"][rows].sum()
        busy, pm = (end - start).sum(axis=0), count * instance.pm_time[k]
        span = np.array([max(busy[0] + pm[0], end[-1, 0] - start[0, 1]), end[-1, 1] - start[0, 0]])
        running = np.array([max(busy[0], span[0] - pm[1]), span[1] - pm[0]])
        kilowatt_minutes = machine.power * busy + machine.idle_power * (running - busy)
        litres = machine.lubricant_use * span / (60 * (machine.lubricant_life or 1))
        carbon += (
            instance.electricity_factor * 60000 * kilowatt_minutes + instance.lubricant_factor * litres / 1000
        )
        cost += count * machine.pm_fixed_cost + pm * machine.pm_unit_cost
    return {"makespan": table["end"].max(axis=0, initial=0), "carbon": carbon, "pm_cost": cost}
