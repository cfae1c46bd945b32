"""One machine, weighted tardiness: the shortest whole model."""

import gpu_eval as ge


def tardiness(order, times, weights, due):
    now = total = 0
    for job in order:
        now += times[job]
        total += weights[job] * max(now - due[job], 0)
    return total


# Each parameter is bound by name: `order` is searched, and the rest is data.
instance = ge.Custom(
    tardiness,
    order=ge.Permutation(6),
    times=[4, 7, 2, 5, 3, 6],
    weights=[2, 1, 3, 2, 1, 4],
    due=[9, 12, 4, 10, 20, 11],
)

if __name__ == "__main__":
    result = ge.solve(instance, time_limit=0.2)
    print(result.objectives, result.genome)
