"""Quadratic assignment: no schedule at all, only a permutation and a cost.

On a QAPLIB file: gpu-eval solve assignment.py:read --data nug12.dat
"""

import numpy as np

import gpu_eval as ge


def cost(place, flows, distances):
    total = 0
    for i, here in enumerate(place):
        for j, there in enumerate(place):
            total += flows[i, j] * distances[here, there]
    return total


def assignment(flows, distances):
    return ge.Custom(cost, place=ge.Permutation(len(flows)), flows=flows, distances=distances)


def read(path):
    n, *numbers = map(int, path.read_text().split())
    return assignment(*np.reshape(numbers[-2 * n * n :], (2, n, n)))


instance = assignment(*np.random.default_rng(1).integers(0, 10, (2, 7, 7)))

if __name__ == "__main__":
    print(ge.solve(instance, time_limit=0.2).objectives)
