"""Your own search in a few lines: a (mu + lambda) loop on the batched operators."""

import numpy as np

import gpu_eval as ge

instance = ge.load("ta021")  # Any of the four problems works.
evaluator = ge.Evaluator(instance)
operators = ge.Operators(evaluator, seed=1)
size = 4096

population = evaluator.random_population(size, seed=1)
values = evaluator.evaluate(*population)
for _ in range(100):
    ranks = operators.rank(values)
    first, second = operators.select(ranks, size), operators.select(ranks, size)
    children = operators.mutate(operators.crossover(population, first, second, rate=0.9), rate=0.7)
    new_values = evaluator.evaluate(*children, check=False)

    both = {name: np.concatenate([values[name], new_values[name]]) for name in values}
    survivors = operators.rank(both).argsort()[:size]
    population = tuple(np.concatenate(pair)[survivors] for pair in zip(population, children, strict=True))
    values = {name: column[survivors] for name, column in both.items()}

schedule = evaluator.schedule(*(vector[0] for vector in population))
print(schedule.objectives, "faults:", ge.check(schedule))
