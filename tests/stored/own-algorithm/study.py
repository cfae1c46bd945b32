import random

import gpu_eval as ge


def earnings(order, speeds, times):
    now = total = 0.0
    for job in order:
        now += times[job - 1] / speeds[job - 1]
        total += 100 - now - 9 * speeds[job - 1]
    ge.violation(now - 22)
    return total


def nudge(child, step):
    at = random.randrange(5)
    child.speeds[at] = min(max(child.speeds[at] + random.gauss(0, step), 1), 2)


def evolve(run, size=6):
    pack, step = run.resumed or (run.score(run.random(size)), 0.5)
    while run.going((pack, step)):
        pack = run.survive(size, pack, run.score(run.apply(nudge, run.mutate(pack), step=step)))
        step *= 0.9


instance = ge.Custom(
    earnings,
    order=ge.Permutation(5, start=1, before={2: [4]}),
    speeds=ge.Reals(5, 1, 2),
    times=[4, 7, 2, 5, 9],
    maximize=["earnings"],
)
