"""An iterated greedy. Only whole genomes are scored, so a job that is out waits at the end."""

import math
import random

import gpu_eval as ge


def rebuild(genome, score, removed, temperature):
    order, before, value = genome.sequence, genome.sequence[:], score(genome)
    waiting = random.sample(order, removed)
    order[:] = [job for job in order if job not in waiting] + waiting
    best = value
    for last in range(len(order) - removed, len(order)):
        job, best, best_place = order.pop(last), math.inf, 0
        for place in range(last + 1):
            order.insert(place, job)
            if (found := score(genome)) < best:
                best, best_place = found, place
            order.pop(place)
        order.insert(best_place, job)
    if best > value + temperature * random.expovariate(1):
        order[:] = before


def greedy(run, walkers=8, removed=4, temperature=2.0):
    pack = run.resumed or run.random(walkers)
    while run.going(pack):
        pack = run.apply(rebuild, pack, removed=removed, temperature=temperature * (1 - run.progress))


if __name__ == "__main__":
    print(ge.solve(ge.load("ta021"), greedy, max_evaluations=200_000))
