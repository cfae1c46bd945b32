"""Real genes, genes that count from elsewhere, precedences, maximising, violations and kinds of records."""

import json
import math
import pickle
from itertools import permutations

import pytest

import gpu_eval as ge
from tests.commands import run
from tests.shops import table

BEFORE = [[], [1], [1], [2, 3], [], [5], [4]]


def mixed(order, steps, modes, speeds):
    total = sum(place * job for place, job in enumerate(order)) + steps[0] + sum(modes)
    return total + sum((speed - 0.25) * (speed - 0.25) for speed in speeds)


def make():
    return ge.Custom(
        mixed,
        order=ge.Permutation(7, start=1, before=BEFORE),
        steps=ge.Repetitions([2, 1], start=3),
        modes=ge.Choices([3, 1, 2], start=1),
        speeds=ge.Reals(3, low=[-1, 0, 0.5], high=2),
    )


def keeps_before(order):
    return all(
        order.index(other) < order.index(job) for job, others in enumerate(BEFORE, 1) for other in others
    )


def test_a_mixed_genome_is_scored_as_python_scores_it(backend):
    evaluator = ge.Evaluator(make(), backend)
    population = evaluator.random_population(50, seed=1)
    wanted = [mixed(*(genes.tolist() for genes in genome)) for genome in zip(*population, strict=True)]
    assert evaluator.backend == backend and evaluator.evaluate(*population)["mixed"].tolist() == wanted
    assert pickle.loads(pickle.dumps(make())).fingerprint == make().fingerprint


@pytest.mark.parametrize(
    ("vector", "genes", "cause"),
    [
        (0, [0, 1, 2, 3, 4, 5, 6], r"order\[0\] is 0, outside 1..7"),
        (0, [2, 1, 3, 4, 5, 6, 7], "2 before its predecessor 1"),
        (1, [3, 4, 4], "repeats 4"),
        (2, [0, 1, 1], "outside 1..3"),
        (2, [1, 2, 1], "outside 1..1"),
        (3, [0, 0, 0.25], "outside 0.5..2"),
        (3, [math.nan, 0, 1], "is nan"),
    ],
)
def test_an_invalid_genome_is_named(backend, vector, genes, cause):
    rows = [[each, each] for each in ([1, 2, 3, 4, 5, 6, 7], [3, 4, 3], [3, 1, 2], [0, 1, 2])]
    rows[vector][1] = genes
    with pytest.raises(ValueError, match=f"row 1: .*{cause}"):
        ge.Evaluator(make(), backend).evaluate(*rows)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: ge.Permutation(2, before=[[1], [0]]), "circle"),
        (lambda: ge.Permutation(2, start=1, before=[[], [0]]), "0 is outside 1..2"),
        (lambda: ge.Permutation(3, before=[[], [0]]), "each of the 3"),
        (lambda: ge.Reals(2, low=[0, 3], high=2), "low is above high at place 1"),
        (lambda: ge.Reals(2, high=[1, 1, 1]), "3 numbers for 2"),
        (lambda: make().replace(maximize=["mixd"]), "Did you mean 'mixed'"),
    ],
)
def test_a_mistake_in_the_genes_is_named(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


@pytest.mark.parametrize("algorithm", ["adaptive", "ga", "nsga2", "de"])
def test_each_search_nears_the_optimum_of_a_mixed_genome(algorithm, tmp_path):
    orders = filter(keeps_before, permutations(range(1, 8)))
    least = min(mixed(order, [3], [1, 1, 1], [0.25, 0.25, 0.5]) for order in orders)
    result = ge.solve(make(), algorithm, max_evaluations=60_000)
    assert least <= result.objectives["mixed"] < least + 0.01 and keeps_before(result.genome["order"])
    result.save(tmp_path / "result.json")
    (tmp_path / "genome.csv").write_text(
        ",".join(str(gene) for genes in result.genome.values() for gene in genes)
    )
    for name in ("result.json", "genome.csv"):
        again = ge.solve(make(), algorithm, max_evaluations=1, initial=tmp_path / name)
        assert again.genome == result.genome and again.schedules(make())


@pytest.mark.parametrize("algorithm", ["adaptive", "ga"])
def test_a_search_of_a_mixed_genome_is_the_same_on_a_device(cupy, algorithm):
    found = [ge.solve(make(), algorithm, max_evaluations=2500, backend=each) for each in ("numba", "cuda")]
    assert found[0].solutions == found[1].solutions


WORTH, SIZES = [9, 4, 7, 3, 8, 6, 2, 5], [5, 2, 6, 1, 7, 4, 3, 2]


def knapsack(taken, room):
    ge.violation(sum(size * bit for size, bit in zip(SIZES, taken, strict=True)) - room)
    return sum(worth * bit for worth, bit in zip(WORTH, taken, strict=True))


def packing(room=10):
    return ge.Custom(knapsack, taken=ge.Choices([2] * 8), room=room, objectives="profit", maximize=["profit"])


def test_less_violation_ranks_first_and_values_keep_their_sign(backend):
    evaluator = ge.Evaluator(packing(), backend)
    values = evaluator.evaluate([[1] * 8, [0] * 8, [1, 0, 1, 0, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0, 0, 0]])
    assert evaluator.backend == backend and values["violation"].tolist() == [20, 0, 1, 0]
    assert values["profit"].tolist() == [-math.inf, 0, -math.inf, 13]
    assert ge.Operators(evaluator).rank(values).tolist() == [3, 1, 2, 0]


@pytest.mark.parametrize("algorithm", ["adaptive", "ga", "nsga2", "pymoo:GA", "pymoo:DE"])
def test_a_reported_solution_has_no_violation(algorithm):
    seen = []
    result = ge.solve(packing(), algorithm, max_evaluations=3000, progress=lambda _, best: seen.append(best))
    assert result.objectives == {"profit": 21} and result.schedules(packing()) and max(seen) <= 21
    assert [value for *_, value in result.history] == sorted(value for *_, value in result.history)
    with pytest.raises(ValueError, match="have a violation, of at least 1;"):
        ge.solve(packing(-1), algorithm, max_evaluations=3000)


def test_a_violation_leads_the_default_solver_to_a_needle():
    def needle(bits):
        ge.violation(40 - sum(bits[:40]))
        return sum(bits)

    result = ge.solve(ge.Custom(needle, bits=ge.Choices([2] * 60)), max_evaluations=30_000)
    assert result.objectives == {"needle": 40}


def test_a_function_keeps_its_own_maximize_and_its_own_violation():
    def signed(order, maximize):
        return order[0] * (-1 if maximize.violation else 1)

    instance = ge.Custom(signed, order=ge.Permutation(3), maximize=type("Flags", (), {"violation": True})())
    assert table(ge.Evaluator(instance).evaluate([[2, 1, 0]])).tolist() == [[-2]]


MODEL = """
import gpu_eval as ge

def line(order):
    now = 0
    for job in order:
        ge.record(None, "press", now, now + 1, kind="setup")
        ge.record(f"={job}", "press" if job % 2 else 7, now + 1, now + job, operation=0)
        now += job
    return sum(place * job for place, job in enumerate(order)), order[-1]

instance = ge.Custom(line, order=ge.Permutation(9, start=1), objectives=["profit", "last"], maximize="profit")
"""


def test_commands_and_reports_show_the_true_sign_and_the_kinds(tmp_path):
    (model := tmp_path / "model.py").write_text(MODEL)
    run("solve", model, "--max-evaluations", 20_000, "--out", tmp_path / "run")
    solutions = json.loads((tmp_path / "run/result.json").read_text())["solutions"]
    assert solutions[0]["objectives"] == {"profit": 240, "last": 9} and len(solutions) == 9
    assert (tmp_path / "run/schedule.csv").read_text().splitlines()[1:3] == [
        ",press,0,1,,setup",
        "'=1,press,1,1,0,work",
    ]
    assert "OK" in run("check", model, tmp_path / "run/result.json").stdout
    entries = '[{ name = "ga", label = "few", budget = { max_evaluations = 2 } }, "adaptive"]'
    (tmp_path / "plan.toml").write_text(
        f'instances = ["model.py"]\nalgorithms = {entries}\nmax_evaluations = 20000'
    )
    run("experiment", tmp_path / "plan.toml", "--out", tmp_path / "out")
    run("report", tmp_path / "out")
    few, many = (
        each.split(",") for each in (tmp_path / "out/report/overall.csv").read_text().splitlines()[1:]
    )
    assert float(many[2]) == 0 < float(few[2]) and (float(many[4]), float(few[4])) == (1, 2)
