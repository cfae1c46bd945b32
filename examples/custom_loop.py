"""Your own search in a few lines: a (mu + lambda) loop on the batched operators."""

import gpu_eval as ge

instance = ge.load("ta021")  # Any problem works, your own too.
evaluator = ge.Evaluator(instance)
operators = ge.Operators(evaluator, seed=1)
size = 4096

population = evaluator.random_population(size, seed=1, resident=True)  # With a GPU, the genomes stay on it.
values = evaluator.evaluate(*population)
for _ in range(100):
    ranks = operators.rank(values)
    first, second = operators.select(ranks, size), operators.select(ranks, size)
    children = operators.mutate(operators.crossover(population, first, second, rate=0.9), rate=0.7)
    scored = children, evaluator.evaluate(*children, check=False)
    population, values = operators.survive(size, (population, values), scored)

schedule = evaluator.schedule(*(vector[0] for vector in population))
print(schedule.objectives, "faults:", ge.check(schedule))
