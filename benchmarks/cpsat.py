"""CP-SAT as a rival, through PyJobShop, and as an outside judge of our schedules."""

from itertools import pairwise
from typing import Any

from ortools.sat.python import cp_model
from pyjobshop import Model


def rival(shop: Any, seconds: float, threads: int) -> float:
    """The makespan that it reaches on a flow shop, or a flexible one without setups or resources."""
    model = Model()
    machines = [model.add_machine() for _ in range(shop.machines)]
    flow = shop.problem == "flowshop"
    routes = (
        [[[pair] for pair in enumerate(times)] for times in shop.times.tolist()]
        if flow
        else shop.model()["jobs"]
    )
    tasks = []
    for route in routes:
        job = model.add_job()
        tasks.append([model.add_task(job) for _ in route])
        for task, choices in zip(tasks[-1], route, strict=True):
            for machine, time in choices:
                model.add_mode(task, machines[machine], time)
        for pair in pairwise(tasks[-1]):
            model.add_end_before_start(*pair)
    for a, b in pairwise(range(shop.machines * flow)):
        model.add_same_sequence(
            machines[a], machines[b], [row[a] for row in tasks], [row[b] for row in tasks]
        )
    return model.solve(time_limit=seconds, display=False, num_workers=threads).objective


def accepts(shop: Any, operations: list[dict[str, Any]], makespan: int) -> bool:
    """Whether a flexible job shop schedule, fixed as it is, satisfies a constraint model of the instance."""
    model, data = cp_model.CpModel(), shop.model()
    lines: dict[Any, list[Any]] = {}
    for before, row in pairwise([None, *operations]):
        machine, start = row["machine"], model.new_constant(row["start"])
        time = dict(data["jobs"][row["job"]][row["operation"]])[machine]
        setup = data["setup"][before["machine"]][machine] if row["operation"] and "setup" in data else 0
        held = setup * (shop.setup_on == "machine")
        model.add(start + time <= makespan)
        model.add(start >= (before["end"] + setup - held if row["operation"] else 0))
        model.add(start + time == row["end"])
        lines.setdefault(machine, []).append(model.new_fixed_size_interval_var(start - held, time + held, ""))
        for kind in shop.needs[machine]:
            lines.setdefault(("type", kind), []).append(model.new_fixed_size_interval_var(start, time, ""))
    for key, intervals in lines.items():
        if isinstance(key, tuple):
            model.add_cumulative(intervals, [1] * len(intervals), shop.resources[key[1]])
        else:
            model.add_no_overlap(intervals)
    return cp_model.CpSolver().solve(model) == cp_model.OPTIMAL
