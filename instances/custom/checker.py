"""Tests a schedule of a user's own problem."""

import math

import numpy as np

from instances.custom.model import Custom
from instances.goals import SCALE, VIOLATED
from instances.schedule import Faults, Schedule


def check(shop: Custom, schedule: Schedule) -> list[str]:
    """Only the function knows the constraints, so it is asked again."""
    faults, table = Faults(schedule.table, "job", "machine"), schedule.table
    if table:
        faults.add(table["end"] < table["start"], "is recorded to end before it starts")
    found = shop.call(*map(np.array, schedule.genome.values()))
    for name, claimed, true in zip(shop.objectives, schedule.values.tolist(), found, strict=True):
        faults.objective(name, claimed, true)
    if shop.beside and VIOLATED <= found[0] < math.inf:
        faults.append(f"the genome has a violation of {found[0] / SCALE:g}")
    return faults + ["the function marks the genome as infeasible"] * (math.inf in found)
