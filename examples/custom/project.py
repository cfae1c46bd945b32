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


def makespan(priority, durations, demands, capacities, successors, predecessors):
    """Takes the activities in the order of `priority`; one that is not ready follows as soon as it is."""
    count = len(priority)
    left = np.empty((durations.sum(), len(capacities)), np.int64)
    waiting, ready, stack, horizon = predecessors.copy(), [0] * count, [0] * count, 0
    for first in priority:
        waiting[first] -= 1  # Each waits for its predecessors, and for its turn.
        stack[0], depth = first, int(waiting[first] < 0)
        while depth:
            depth -= 1
            activity = stack[depth]
            start = first_fit(left[:horizon], demands[activity], ready[activity], durations[activity])
            end = start + durations[activity]
            left[horizon:end], horizon = capacities, max(horizon, end)
            for time in range(start, end):
                for resource, demand in enumerate(demands[activity]):
                    left[time, resource] -= demand
            ge.record(activity, 0, start, end)
            for later in successors[activity, 1 : 1 + successors[activity, 0]]:
                ready[later], waiting[later], stack[depth] = max(ready[later], end), waiting[later] - 1, later
                depth += waiting[later] < 0
    return horizon


def project(durations, demands, capacities, successors):
    """Data must be rectangular, so each row of successors starts with their number and is padded."""
    width = max(map(len, successors))
    return ge.Custom(
        makespan,
        priority=ge.Permutation(len(durations)),
        durations=durations,
        demands=demands,
        capacities=capacities,
        successors=[[len(row), *row, *[0] * (width - len(row))] for row in successors],
        predecessors=np.bincount([later for row in successors for later in row], minlength=len(durations)),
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
