"""The heuristic of Nawaz, Enscore and Ham (1983), with the acceleration of Taillard (1990)."""

import numpy as np

from algorithms.run import Run
from algorithms.search import Search
from cpu_fallback.flowshop.insertion import Scan, new_scan, scan_window
from instances.flowshop.model import FlowShop
from instances.times import Array


class Neh(Search):
    """NEH: jobs by falling total time, each put where the makespan so far is least."""

    instance: FlowShop

    def start(self) -> None:
        construct(self.run, self.instance, new_scan(self.instance))


def first_sequence(run: Run, shop: FlowShop, scan: Scan) -> tuple[Array, int]:
    """The best one that the run was given, or else NEH's."""
    if len(run.given[0]):
        return run.given[0][0].astype(np.int32), int(run.archive.values[0, 0])
    return construct(run, shop, scan)


def construct(run: Run, shop: FlowShop, scan: Scan) -> tuple[Array, int]:
    """The sequence and its makespan. If the budget ends first, the remaining jobs stay at the end."""
    sequence = np.argsort(-shop.ticks.sum(axis=1), kind="stable").astype(np.int32)
    for length in range(2, shop.jobs + 1):
        # An unfinished sequence needs one more evaluation.
        if length + (length < shop.jobs) > run.allowance or run.overdue:
            break
        scan_window(scan, sequence, length, length - 1, 1, True)
        makespans = scan.makespans[:length, 0]
        place = int(makespans.argmin())
        sequence[place:length] = np.roll(sequence[place:length], 1)
        run.evaluations += length
        if length == shop.jobs:
            run.offer([sequence[None]], np.array([[makespans[place]]], np.int64))
            return sequence, int(makespans[place])
    return sequence, int(run.evaluate([sequence[None]])[0, 0])
