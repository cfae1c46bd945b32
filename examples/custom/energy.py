"""Two objectives and floats: a machine that may run each job faster, for more energy."""

import math

import numpy as np

import gpu_eval as ge

SPEEDS = [0.8, 1.0, 1.3]  # Constants of the module are compiled in.


def trade_off(order, gear, work, deadline):
    now = waiting = energy = 0  # They become floats, as in Python.
    for job in order:
        speed = SPEEDS[gear[job]]
        now += work[job] / speed
        waiting += now
        energy += work[job] * speed**2
    if now > deadline:
        return math.inf  # Infeasible.
    return waiting / len(order), energy


work = np.random.default_rng(1).uniform(1, 9, 8)
instance = ge.Custom(
    trade_off,
    objectives=["mean_completion", "energy"],
    order=ge.Permutation(8),
    gear=ge.Choices([len(SPEEDS)] * 8),
    work=work,
    deadline=1.1 * work.sum(),
)

if __name__ == "__main__":
    front = ge.solve(instance, time_limit=0.5).front  # A row for each solution that no other beats in both.
    print(len(front), "solutions, from", front[0], "to", front[-1])
