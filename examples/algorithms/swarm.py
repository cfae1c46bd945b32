"""A particle swarm on random keys. Its state is plain arrays, so it needs no operator."""

import numpy as np

import gpu_eval as ge


def tardiness(keys, times, due):
    now = total = 0
    for job in np.argsort(keys):
        now += times[job]
        total += max(now - due[job], 0)
    return total


def swarm(run, size=50, inertia=0.7, pull=1.5):
    if run.resumed:
        keys, speeds, bests, values = run.resumed
    else:
        pack = run.score(run.random(size))
        keys, speeds, bests, values = (
            pack["keys"],
            0 * pack["keys"],
            pack["keys"],
            pack.objectives["tardiness"],
        )
    while run.going((keys, speeds, bests, values)):
        own, social = pull * run.rng.random((2, *keys.shape))
        speeds = inertia * speeds + own * (bests - keys) + social * (bests[values.argmin()] - keys)
        keys = (keys + speeds).clip(0, 1)
        found = run.score(run.population(keys=keys)).objectives["tardiness"]
        bests, values = np.where((found <= values)[:, None], keys, bests), np.minimum(found, values)


instance = ge.Custom(
    tardiness, keys=ge.Reals(8), times=[4, 7, 2, 5, 9, 3, 6, 8], due=[9, 12, 4, 10, 30, 18, 25, 33]
)

if __name__ == "__main__":
    print(ge.solve(instance, swarm, max_evaluations=20_000))
