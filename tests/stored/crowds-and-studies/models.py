import numpy as np

import gpu_eval as ge


def tardiness(order, times, due):
    now = total = 0
    for job in order:
        now += times[job]
        total += max(now - due[job], 0)
    return total


def makespan(sequence, machines, times):
    done, ready, free = [0] * 6, [0] * 6, [0] * 6
    for job in sequence:
        machine = machines[job, done[job]]
        start = max(ready[job], free[machine])
        ready[job] = free[machine] = start + times[job, done[job]]
        done[job] += 1
        ge.record(job, machine, start, ready[job])
    return max(ready)


numbers = np.arange(36) ** 2 * 37 % 47 + 1
pool = crowd = ge.Custom(tardiness, order=ge.Permutation(12), times=numbers[:12], due=3 * numbers[12:24])
routes = (np.arange(36) ** 3 % 41).reshape(6, 6).argsort(axis=1, kind="stable")
shop = ge.Custom(makespan, sequence=ge.Repetitions([6] * 6), machines=routes, times=numbers.reshape(6, 6))
