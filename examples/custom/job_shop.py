"""A job shop with a Gantt chart: gpu-eval solve job_shop.py --out run"""

import numpy as np

import gpu_eval as ge


def makespan(sequence, machines, times):
    jobs, steps = times.shape
    done, ready, free = np.zeros(jobs, np.int64), np.zeros(jobs, np.int64), [0] * steps
    for job in sequence:  # The k-th time that a job appears stands for its k-th operation.
        machine = machines[job, done[job]]
        start = max(ready[job], free[machine])
        ready[job] = free[machine] = start + times[job, done[job]]
        ge.record(job, machine, start, ready[job])  # This is all that the chart needs.
        done[job] += 1
    return ready.max()


def job_shop(machines, times):
    jobs, steps = np.shape(times)
    return ge.Custom(makespan, sequence=ge.Repetitions([steps] * jobs), machines=machines, times=times)


# Fisher and Thompson's 6 x 6 instance, whose optimum is 55.
instance = job_shop(
    [
        [2, 0, 1, 3, 5, 4],
        [1, 2, 4, 5, 0, 3],
        [2, 3, 5, 0, 1, 4],
        [1, 0, 2, 3, 4, 5],
        [2, 1, 4, 5, 0, 3],
        [1, 3, 5, 0, 4, 2],
    ],
    [
        [1, 3, 6, 7, 3, 6],
        [8, 5, 10, 10, 10, 4],
        [5, 4, 8, 9, 1, 7],
        [5, 5, 5, 3, 8, 9],
        [9, 3, 5, 4, 3, 1],
        [3, 3, 9, 10, 4, 1],
    ],
)

if __name__ == "__main__":
    result = ge.solve(instance, time_limit=0.5)
    (schedule,) = result.schedules(instance)
    print(result.objectives, schedule.operations[0])
