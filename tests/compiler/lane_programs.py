"""Seeded random programs for the passes: fixed loops, branches on the genome, and data at the edges.

Their sums come close to each width of integer, and their indices to the ends of their arrays.
"""

import random

import numpy as np

import gpu_eval as ge
from tests.compiler.differential import run_as_file

JOBS, STAGES = 6, 5
EDGES = [sign * 2**bits + step for bits in (7, 8, 15, 16, 31, 32) for sign in (1, 1, -1) for step in (-1, 0)]
_START = f"""
import math
import numpy as np
def program(order, picks, keys, times, flat, ragged, reals, big):
    t, u, x, job, k, i, row = 0, 1, 0.0, 0, 0, 0, times[0]
    free, ends, marks = [0] * {STAGES}, np.zeros({JOBS}, np.int64), np.zeros({JOBS}, np.int16)
    grid, log = [[1] * {STAGES} for _ in range({JOBS})], [0]
"""
_END = "\n    return t, u, sum(free) + sum(log) + sum(grid[1]), ends.max() + marks.sum(), x\n"
_PARTS = {
    "j": (
        ["job", "job", "i", "order[i]", "picks[job]", "i - 1", "-1"],
        ["job - 1", "job + 1", "picks[i] + 2", "{v} % 6", "order[{j}]", "min({j} + 1, 5)", "flat[{j}] % 6"],
    ),
    "k": (
        ["k", "k", "k", "k - 1", "picks[i]", "4 - k"],
        ["k + 1", "{v} % 5", "picks[{j}] + 1", "job", "k // 2"],
    ),
    "v": (
        [
            "t",
            "u",
            "job",
            "k",
            "3",
            "big",
            "times[job, k]",
            "times[job][k]",
            "free[k]",
            "flat[job]",
            "row[k]",
        ],
        [
            *("times[{j}, {k}]", "free[{k}]", "ends[{j}]", "grid[{j}][{k}]", "ragged[{j}][{k}]", "log[-1]"),
            *("flat[job * 5 + k]", "flat[{j} + k]", "times[k, job % 5]", "int(keys[{j}] * 9)", "marks[{j}]"),
            *("({v} + {v})", "({v} - {v})", "({v} * {v})", "max({v}, {v})", "min({v}, {v})", "abs({v})"),
            *("({v} // 7)", "({v} % 11)", "({v} // {v})", "({v} % (picks[i] - 1))", "({v} >> {k})", "(-{v})"),
            *(
                "({v} & 255)",
                "({v} ^ {v})",
                "({v} | 4)",
                "(int({v}) << job)",
                "({v} if {b} else {v})",
                "int({b})",
            ),
        ],
    ),
    "b": (
        ["job % 2 == 0", "picks[i] > 0", "k > 0", "t > u", "i < 3", "keys[i] < 0.5", "picks[job]"],
        ["{v} < {v}", "{v} == {v}", "{v} >= {v}", "({b} and {b})", "({b} or {b})", "not {b}", "0 <= {v} < 5"],
    ),
}
_STATEMENTS = [
    *("t += {v}", "t -= {v}", "u = {v}", "t = max(t, free[k]) + times[job, k]", "free[k] = t", "t, u = u, t"),
    *("free[{k}] = max(free[{k}], t) + {v}", "ends[{j}] += {v}", "grid[{j}][{k}] = {v}", "marks[{j}] += 1"),
    *(
        "grid[i][k] = max(grid[i - 1][k], grid[i][k - 1]) + {v}",
        "u = min(u, {v}) - 1",
        "u += u",
        "row = times[{j}]",
    ),
    *(
        "x += reals[{j}, {k}] * {v}",
        "x = max(x, reals[job, k]) + math.log(1 + abs({v}))",
        "log.append({v})",
        "t = 0",
    ),
    *("free = free[::-1]", "ends[{j}] = times[{j}].sum()", "marks[{j}] = {v}", "u += flat[u % 30]"),
]
_LOOPS = [
    "for k in range(5):",
    "for k in range(1, 5):",
    "for k in range(4, -1, -1):",
    "for k in range(i % 5):",
]


class _Writer:
    def __init__(self, seed):
        self._random = random.Random(seed)

    def _fill(self, template, depth):
        head, brace, rest = template.partition("{")
        if not brace:
            return head
        part = self._random.choice(_PARTS[rest[0]][depth > 0 and self._random.random() < 0.55])
        return head + self._fill(part, depth - 1) + self._fill(rest[2:], depth)

    def block(self, count, depth):
        lines = []
        for _ in range(count):
            draw = self._random.random() if depth else 1
            if draw < 0.35:
                lines += [self._random.choice(_LOOPS), *self.block(2, depth - 1)]
            elif draw < 0.6:
                lines += [self._fill("if {b}:", 2), *self.block(1 + (draw < 0.45), depth - 1)]
                lines += ["else:", *self.block(1, depth - 1)] * (draw > 0.5)
            elif draw < 0.63:
                lines.append(self._fill("if {b}: continue", 1))
            else:
                lines.append(self._fill(self._random.choice(_STATEMENTS), 2))
        return ["    " + line for line in lines]


def _table(rng, *shape):
    """Its extreme is at an edge, or its sums over the jobs or over all cells are."""
    edge = int(rng.choice([*EDGES, 4, 5, 6, 99, 99, 99, 2**62])) // int(
        rng.choice([1, 1, JOBS, JOBS * STAGES])
    )
    if rng.random() < 0.3:
        return np.full(shape, edge) - np.sign(edge) * (rng.random(shape) < 0.2)
    found = rng.integers(*sorted((0, edge)), shape, endpoint=True)
    found.flat[rng.integers(found.size)] = edge
    return found


def generated(seed):
    body, rng, names = _Writer(seed).block(3, 2), np.random.default_rng(seed), {}
    text = _START + "\n    ".join(["    for i, job in enumerate(order):", *body]) + _END
    run_as_file(f"lanes{seed}.py", text, names)
    return ge.Custom(
        names["program"],
        objectives=list("tufex"),
        order=ge.Permutation(JOBS),
        picks=ge.Choices([3] * JOBS),
        keys=ge.Reals(JOBS),
        times=_table(rng, JOBS, STAGES),
        flat=_table(rng, JOBS * STAGES),
        ragged=[row[: STAGES + job % 2] for job, row in enumerate(_table(rng, JOBS, STAGES + 1).tolist())],
        reals=rng.normal(0, 5, (JOBS, STAGES)),
        big=int(rng.choice(EDGES)),
    )
