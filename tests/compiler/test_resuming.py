"""A walker that resumes its decoder takes the very steps of one that decodes each trial whole."""

import random

import numpy as np
import pytest

import gpu_eval as ge
from algorithms.adaptive import team
from compiler.frontend import resumption
from tests.compiler.differential import run_as_file

SIZE = 40
_HEADS = [
    "for at, job in enumerate(order):",
    "for at in range(len(order)):\n        job = order[at]",
    "for at, (job, pick) in enumerate(zip(order, picks)):",
    "for at in range(len(order)):\n        job = order[-1 - at]",
]
_STATEMENTS = """\
    total += max(now - due[job], 0); total += times[job] * now; total = total + free[1]; total -= now % 7
    now += times[job]; now = max(now, due[job]) + 1; now = min(now + times[job], 900); now += signed[job]
    total += signed[job] * now; total += times[previous] * times[job] % 11; previous = job; total += total % 3
    free[job % 3] += times[job]; free[picks[job]] = now = max(now, free[picks[job]]) + times[job]
    free[0] = max(free[0], free[2]) + 2; grid[job % 2, picks[at]] += now; line = grid[job % 2]; line[0] += at
    free, other = other, free; total += order[at - 1] * job; total += order[min(at + 2, 39)] % 5
    real += now / 7
    now -= free[2] // 9; count += now > due[job]; late = now if now > due[job] else late; grown.append(job)
    for k in range(3): free[k] = now = max(now, free[k]) + times[job] % (k + 2)
    for k in range(job % 3): total += order[k]
    if job % 5 == 0: continue
    if now > 1500: break
    if now > due[job]: total += now - due[job]
    if job == 7 and at == 3: return 5000
    if job == 9: maybe = now"""
_ENDS = [
    "total",
    "total",
    "total + max(free) + 2 * other[1] + count",
    "total + real + late + grid.max() + sum(grown[:2])",
]


def generated(seed):
    rng = random.Random(seed)
    statements = rng.choices(
        [each.strip() for line in _STATEMENTS.split("\n") for each in line.split("; ")], k=rng.randint(2, 5)
    )
    return f"""
import numpy as np
def program(order{rng.choice(["", ": list"])}, picks, times, due, signed):
    total = previous = count = late = maybe = 0
    now, real, grown = {rng.choice(["0", "0", "0", "order[20]"])}, 0.0, []
    free, other, grid = [0] * 3, [1] * 3, np.zeros((2, 3), int)
    line = grid[0]
    {rng.choice(_HEADS)}
        {(chr(10) + " " * 8).join(["now += times[job]", *statements, "total += max(now - due[job], 0)"])}
    return {rng.choice(_ENDS)}
"""


def walks(monkeypatch, instance, resumes):
    """All of a walker's state after some cycles."""
    states, tables, step = [], team.Tables, team.Team.step
    with monkeypatch.context() as patch:
        patch.setattr(team, "Tables", lambda *given, **more: tables(*given, **more)._replace(resumes=resumes))
        patch.setattr(team.Team, "step", lambda self: (step(self), states.append(self.state()["walkers"])))
        ge.solve(instance, "adaptive", parameters={"walkers": 1}, max_evaluations=40_000, backend="numba")
    return [each.tolist() for each in states[-1]]


def forms(monkeypatch):
    """Collects whether each loop that is made resumable also bounds its result."""
    found, made = [], resumption.Tuple

    class Spy(made):
        def __new__(cls, items, label=None):
            found.append(items[-1].constant)
            return made(items, label)

    monkeypatch.setattr(resumption, "Tuple", Spy)
    return found


def model(function, signed=-5, **more):
    draw = np.random.default_rng(1).integers
    data = {"times": draw(1, 60, SIZE), "due": draw(0, 900, SIZE), "signed": draw(signed, 9, SIZE)}
    return ge.Custom(function, order=ge.Permutation(SIZE), picks=ge.Choices([3] * SIZE), **data, **more)


def compare(monkeypatch, seed):
    run_as_file(f"resumed{seed}.py", generated(seed), names := {})
    instance = model(names["program"], signed=-5 * (seed % 2))
    assert walks(monkeypatch, instance, True) == walks(monkeypatch, instance, False), generated(seed)


@pytest.mark.parametrize("seed", range(3))
def test_generated_loops(monkeypatch, seed):
    compare(monkeypatch, seed)


def flow_tardiness(order, picks, times, due, signed):
    free, total = [0] * 4, 0
    for job in order:
        end = 0
        for machine in range(4):
            free[machine] = end = max(end, free[machine]) + times[job - machine]
        total += signed[job] * max(end - due[job], 0)
    return total


def factories(order, picks, times, due, signed):
    free = np.zeros((3, 2), int)
    for at in range(len(order)):
        line = free[picks[order[at]]]
        line[0] += times[order[at]]
        line[1] = max(line[0], line[1]) + due[order[at]] % 50
    return free.max()


@pytest.mark.parametrize(
    ("function", "signed", "bounds"),
    [(flow_tardiness, 0, True), (flow_tardiness, -5, False), (factories, 0, False)],
)
def test_a_usual_loop_is_resumed_and_only_a_proven_sum_is_bounded(monkeypatch, function, signed, bounds):
    found, instance = forms(monkeypatch), model(function, signed)
    assert walks(monkeypatch, instance, True) == walks(monkeypatch, instance, False)
    assert found[-1] is bounds
