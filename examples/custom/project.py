"""Project scheduling with resources: helper functions, `while`, and an array as long as the horizon.

On a PSPLIB file in Patterson's layout: gpu-eval solve project.py:read --data j301_1.rcp
"""

import numpy as np

import gpu_eval as ge


def first_fit(left, demand, start, duration):
    """The earliest start from which there is enough of every resource for long enough."""
    time = min(start + duration, len(left)) - 1  # Past the horizon, all is free.
    while time >= start:  # Backward, so that one shortage rules out every start before it.
        short = False
        for resource in range(len(demand)):
            short |= left[time, resource] < demand[resource]
        start, time = (time + 1, min(time + duration, len(left) - 1)) if short else (start, time - 1)
    return start


def schedule(order, ends, durations, demands, capacities, before):
    """Each activity as early as it fits. With successors for `before`, time runs backward."""
    left, horizon = np.empty((durations.sum(), len(capacities)), np.int64), 0
    for activity in order:
        ready = 0
        for other in before[activity, 1 : 1 + before[activity, 0]]:
            ready = max(ready, ends[other])
        start = first_fit(left[:horizon], demands[activity], ready, durations[activity])
        ends[activity] = end = start + durations[activity]
        left[horizon:end], horizon = capacities, max(horizon, end)
        for time in range(start, end):
            for resource, demand in enumerate(demands[activity]):
                left[time, resource] -= demand
    return horizon


def feasible_order(priority, predecessors, successors):
    """By `priority`; an activity that is not ready follows as soon as it is."""
    order, waiting, count = [0] * len(priority), predecessors[:, 0].copy(), 0
    for first in priority:
        waiting[first] -= 1  # Each waits for its predecessors, and for its turn.
        done = count
        if waiting[first] < 0:
            order[count], count = first, count + 1
        while done < count:
            for later in successors[order[done], 1 : 1 + successors[order[done], 0]]:
                waiting[later] -= 1
                if waiting[later] < 0:
                    order[count], count = later, count + 1
            done += 1
    return order


def latest_first(order, ends):
    result = [0] * len(order)
    for place, activity in enumerate(reversed(order)):
        while place and ends[result[place - 1]] < ends[activity]:
            result[place], place = result[place - 1], place - 1
        result[place] = activity
    return result


def makespan(priority, durations, demands, capacities, predecessors, successors):
    """A schedule is pushed to the right and back to the left, which closes its gaps (Valls et al. 2005)."""
    order, ends = feasible_order(priority, predecessors, successors), [0] * len(priority)
    for before in (predecessors, successors, predecessors):
        horizon = schedule(order, ends, durations, demands, capacities, before)
        order[:] = latest_first(order, ends)
    for activity, end in enumerate(ends):
        ge.record(activity, 0, end - durations[activity], end)
    return horizon


def padded(rows):
    """Data must be rectangular, so each row starts with its length."""
    return [[len(row), *row, *[0] * (max(map(len, rows)) - len(row))] for row in rows]


def project(durations, demands, capacities, successors):
    every = range(len(durations))
    return ge.Custom(
        makespan,
        priority=ge.Permutation(len(durations)),
        durations=durations,
        demands=demands,
        capacities=capacities,
        predecessors=padded([[one for one in every if other in successors[one]] for other in every]),
        successors=padded(successors),
    )


def read(path):
    (_, resources), capacities, *rows = [
        list(map(int, line.split())) for line in path.read_text().splitlines() if line.strip()
    ]
    successors = [[later - 1 for later in row[resources + 2 :]] for row in rows]
    return project([row[0] for row in rows], [row[1 : resources + 1] for row in rows], capacities, successors)


instance = project(
    durations=[3, 4, 2, 2, 1, 4],
    demands=[[2], [3], [4], [4], [3], [2]],
    capacities=[4],
    successors=[[2], [3], [4], [5], [], []],
)

if __name__ == "__main__":
    print(ge.solve(instance, time_limit=0.2).objectives)
