"""Every place for one job in a no-idle flow shop, in O(nm) (Pan and Wang 2008).

Each machine starts a lag after the one before it: the most by which the work before it, up to and with
a job, exceeds its own work before that job.
"""

from typing import NamedTuple

import numpy as np

from compiler.numba.jit import aligned, aligned_copy, routine
from compiler.numba.memory import raw
from instances.flowshop.model import FlowShop
from instances.times import Array


class NoIdle(NamedTuple):
    times: Array  # By job and machine, after a machine that takes no time.
    lags: Array  # By gap and machine: that of the jobs from the gap on.
    front: Array  # By machine: the lag of the jobs before the gap, and then their excess of work.
    makespans: Array  # By gap and lane. Only the first lane is used.


def new_no_idle(shop: FlowShop, lanes: int) -> NoIdle:
    shapes = (shop.jobs + 1, shop.machines), (2, shop.machines), (shop.jobs + 1, lanes)
    return NoIdle(
        aligned_copy(np.pad(shop.ticks, ((0, 0), (1, 0)))), *(aligned(shape, np.int64) for shape in shapes)
    )


@routine
def price_gaps(scan: NoIdle, sequence: Array, length: int, moved: int) -> None:
    """The gaps next to the job itself are left out."""
    machines, lags, own_times = scan.lags.shape[1], raw(scan.lags), raw(scan.times[moved])
    front, excess, last = raw(scan.front[0]), raw(scan.front[1]), own_times[machines]
    for k in range(machines):
        lags[length * machines + k] = front[k] = excess[k] = 0
    for s in range(length - 1, -1, -1):
        times, counts = raw(scan.times[sequence[s]]), sequence[s] != moved
        last += times[machines] * counts
        for k in range(machines):
            later = lags[(s + 1) * machines + k]
            lags[s * machines + k] = times[k] + max(later - times[k + 1], 0) if counts else later
    for gap in range(length + 1):
        makespan = last
        for k in range(machines):
            makespan += max(
                front[k], excess[k] + own_times[k] + max(lags[gap * machines + k] - own_times[k + 1], 0)
            )
        stays = (gap < length and sequence[gap] == moved) or (gap > 0 and sequence[gap - 1] == moved)
        scan.makespans[gap, 0] = 2**62 if stays else makespan
        if gap < length and sequence[gap] != moved:
            times = raw(scan.times[sequence[gap]])
            for k in range(machines):
                front[k] = max(front[k], excess[k] + times[k])
                excess[k] += times[k] - times[k + 1]
