"""A flow shop in several factories: a genome of two vectors.

On a file of Naderi and Ruiz's: gpu-eval solve distributed.py:read --data Ta001_2.txt
"""

import numpy as np

import gpu_eval as ge


def makespan(sequence, factory, times, factories):
    free = np.zeros((factories, times.shape[1]), np.int64)
    for job in sequence:
        line, end = free[factory[job]], 0  # A row is a view, so writing to it changes `free`.
        for machine, time in enumerate(times[job]):
            line[machine] = end = max(end, line[machine]) + time
    return free[:, -1].max()


def distributed(times, factories):
    jobs = len(times)
    return ge.Custom(
        makespan,
        sequence=ge.Permutation(jobs),
        factory=ge.Choices([factories] * jobs),
        times=times,
        factories=factories,
    )


def read(path):
    jobs, machines, factories, *times = map(int, path.read_text().split())
    return distributed(np.reshape(times, (jobs, machines)), factories)


instance = distributed(np.random.default_rng(1).integers(1, 100, (12, 4)), factories=3)

if __name__ == "__main__":
    print(ge.solve(instance, time_limit=0.5).objectives)
