"""Seeded random programs in the language. Some raise for some genomes, which is part of the test."""

import random

import numpy as np

import gpu_eval as ge

SIZE = 7
_START = f"""
import math
import numpy as np
TABLE = [3, -1, 4, 1, -5, 9, 2]
def clamp(value, low, high=50):
    if value < low:
        return low
    return high if value > high else value
def program(order, picks, ints, reals, flags):
    i, j, k, x, y = 0, 1, -2, 0, 0.5
    a, b, c = np.zeros({SIZE}, np.int64), [0] * {SIZE}, np.ones({SIZE})
    d, e = [[1] * {SIZE} for _ in range(3)], np.full((3, {SIZE}), 2)
"""
_END = """
    whole = i + 3 * j + 5 * k + sum(b) + a.sum() + sum(d[1]) + e.sum() + int(a.argmax()) - min(b)
    return whole, x + y + c.sum() + sum(c[::-2])
"""
_INDEX = ["order[{i} % 7]", "picks[{i} % 7]", "{i} % 7", "-1 - {i} % 7", "-1", "2", "int(a.argmin())"]
_INT = [
    *(
        "({i} + {i})",
        "({i} - {i})",
        "({i} * {i} % 1009)",
        "({i} // ({i} % 5 - 7))",
        "({i} % (1 + abs({i})))",
        "({i} // 4)",
    ),
    *(
        "({i} & {i})",
        "({i} ^ {i} | 1)",
        "({i} % 99 << {n} % 9)",
        "({i} >> 2)",
        "(~{i})",
        "(-{i})",
        "({i} % 9) ** 2",
        "2 ** ({i} % 9)",
    ),
    *(
        "min({i}, {i})",
        "max({i}, {i}, 3)",
        "({i} if {b} else {i})",
        "({i} or {i})",
        "({i} and {i})",
        "int({b})",
        "clamp({i}, -9)",
    ),
    *(
        "math.floor({f})",
        "math.ceil({f})",
        "int({f})",
        "len(order[{n} : {n}])",
        "sum(order[{n} :])",
        "ints[:, {n}].max()",
    ),
    *(
        "sum(v * v % 5 for v in order if v > {n})",
        "max(a[::2])",
        "e.shape[1]",
        "({i} // ints[0, {n}])",
        "a[picks[0] * 3]",
    ),
]
_INT_LEAVES = [
    "i",
    "j",
    "k",
    "3",
    "-7",
    "order[{n}]",
    "ints[1, {n}]",
    "ints[-1][{n}]",
    "a[{n}]",
    "b[{n}]",
    "d[2][{n}]",
    "e[-2, {n}]",
    "TABLE[{n}]",
]
_FLOAT = [
    *(
        "({f} + {f})",
        "({f} - {i})",
        "({f} * 0.3)",
        "({i} / 7)",
        "({f} / (1 + abs({f})))",
        "({f} % -2.5)",
        "({f} // 0.7)",
    ),
    *(
        "math.sqrt(abs({f}))",
        "min({f}, {i})",
        "max({f}, {f})",
        "({f} if {b} else {i})",
        "float({i})",
        "min(math.inf, {f})",
        "c.min()",
    ),
]
_FLOAT_LEAVES = ["x", "y", "0.1", "reals[{n}]", "c[{n}]", "reals.sum()"]
_TRUTH = [
    "({i} < {i} <= {i})",
    "({f} > {i})",
    "({i} != {i})",
    "(not {b})",
    "({b} and {b})",
    "({b} or {b})",
    "({i} in (1, 2))",
]
_TRUTH_LEAVES = ["flags[{n}]", "(i < j)", "(x >= 1)"]
_SIMPLE = [
    *(
        "i = {i}",
        "j += {i} % 50",
        "k = {i}",
        "i, j = j, {i}",
        "x += {f}",
        "y = {f} % 100",
        "a[{n}] = {i}",
        "b[{n}] += {i} % 9",
    ),
    *(
        "c[{n}] = {f} % 100",
        "d[{n} % 3][{n}] = {i}",
        "e[{n} % 3][{n}] -= 1",
        "a[{n} :] = {i}",
        "a[1:] = a[:-1]",
        "e[0] = order",
    ),
    *(
        "a[{n}], a[{n}] = {i}, {i}",
        "old = a; a = a.copy(); a[{n}] += 1; k = old.sum() % 99",
        "row = e[{n} % 3]; row[{n}] = {i}",
    ),
    *("b = b[::-1]", "b = [v + w for v, w in zip(order, picks)]", "a[{n}] = {f} % 100", "c[:] = 0"),
]
_HEADS = [
    *(
        "for i in range({n} % 5):",
        "for j in range(4, {n} - 3, -2):",
        "for k in order[{n} :]:",
        "for i, j in enumerate(picks):",
    ),
    *("for k, y in zip(order, reals):", "if {b}:", "if {b}:"),
]


class _Writer:
    def __init__(self, seed):
        self._random, self._loops = random.Random(seed), 0

    def _fill(self, template, depth):
        kinds = {
            "i": (_INT, _INT_LEAVES),
            "f": (_FLOAT, _FLOAT_LEAVES),
            "b": (_TRUTH, _TRUTH_LEAVES),
            "n": (_INDEX, ["-1", "0", "picks[1]"]),
        }
        head, brace, rest = template.partition("{")
        if not brace:
            return head
        part = self._fill(
            self._random.choice(kinds[rest[0]][depth <= 0 or self._random.random() < 0.3]), depth - 1
        )
        return head + part + self._fill(rest[2:], depth)

    def block(self, count, depth, in_loop=False):
        lines = []
        for _ in range(count):
            draw = self._random.random()
            if depth and draw < 0.35:
                head = self._fill(self._random.choice(_HEADS), 2)
                lines += [head, *self.block(2, depth - 1, in_loop or head[0] == "f")]
                lines += ["else:", *self.block(1, 0, in_loop)] * (draw < 0.1)
            elif depth and draw < 0.42:
                name = f"turns{depth}"
                lines += [f"{name} = 0", self._fill(f"while {name} < 3 and {{b}}:", 1), f"    {name} += 1"]
                lines += self.block(2, depth - 1, True)
            elif draw > 0.88:
                jump = self._random.choice(["break", "continue"]) if in_loop else "return {i}, {f}"
                lines += [self._fill("if {b} and {b}:", 1), "    " + self._fill(jump, 1)]
            else:
                lines.append(self._fill(self._random.choice(_SIMPLE), 2))
        return ["    " + line for line in lines]


def generated(seed, folder):
    path, names, rng = folder / f"program{seed}.py", {}, np.random.default_rng(seed)
    path.write_text(_START + "\n".join(_Writer(seed).block(8, 2)) + _END)
    exec(compile(path.read_text(), path, "exec"), names)
    return ge.Custom(
        names["program"],
        objectives=["whole", "real"],
        order=ge.Permutation(SIZE),
        picks=ge.Choices([4] * SIZE),
        ints=rng.integers(-9, 10, (3, SIZE)),
        reals=rng.normal(0, 5, SIZE),
        flags=rng.random(SIZE) < 0.5,
    )
