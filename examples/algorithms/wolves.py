"""A discrete grey wolf: cubs follow leaders, and then descend. Its genome is a permutation, `sequence`."""

import random

import gpu_eval as ge


def follow(cub, leader, share):
    kept = [job for job in leader.sequence if random.random() < share]
    cub.sequence[:] = kept + [job for job in cub.sequence if job not in kept]


def descend(cub, score, tries):
    order, best = cub.sequence, score(cub)
    for _ in range(tries):
        a, b = random.sample(range(len(order)), 2)
        order[a], order[b] = order[b], order[a]
        if (value := score(cub)) <= best:
            best = value
        else:
            order[a], order[b] = order[b], order[a]


def wolves(run, size=100, share=0.5, tries=20):
    pack = run.resumed or run.score(run.random(size))
    while run.going(pack):
        leaders = pack[run.select(pack, size)]
        cubs = run.apply(follow, pack, leaders, share=share)
        cubs = run.apply(descend, run.mutate(cubs, rate=0.3), tries=tries)
        pack = run.survive(size, pack, run.score(cubs))


if __name__ == "__main__":
    print(ge.solve(ge.load("ta021"), wolves, parameters={"size": 200}, max_evaluations=100_000))
