"""A memetic algorithm whose moves are on the critical path. It takes any shop with a `sequence`."""

import random

import gpu_eval as ge


def shift_critical(genome, score, tries):
    """Put a critical operation before the one that it waits for on its machine."""
    order, best, path = genome.sequence, score(genome), score.critical_path(genome)
    for _ in range(tries):
        pairs = [(a.place, b.place) for a, b in zip(path, path[1:], strict=False) if a.job != b.job]
        if not pairs:
            return
        first, second = random.choice(pairs)
        order.insert(first, order.pop(second))
        if (value := score(genome)) <= best:
            best, path = value, score.critical_path(genome)
        else:
            order.insert(second, order.pop(first))


def memetic(run, size=50, tries=10):
    pack = run.resumed or run.score(run.random(size))
    while run.going(pack):
        children = run.crossover(pack[run.select(pack, size)], pack[run.select(pack, size)])
        children = run.apply(shift_critical, run.mutate(children, rate=0.5), tries=tries)
        pack = run.survive(size, pack, run.score(children))


if __name__ == "__main__":
    print(ge.solve(ge.generate("fjsp", jobs=10, machines=5), memetic, max_evaluations=100_000))
