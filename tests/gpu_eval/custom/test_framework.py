"""Everything else works on a user's own problem."""

import json
import math
import pickle
import runpy
import shutil
from itertools import permutations

import numpy as np
import pytest

import gpu_eval as ge
from examples.custom import energy, job_shop, tardiness
from tests.commands import ROOT, finish, run, start
from tests.shops import table

MODELS = ROOT / "examples/custom"
NEGATIVE = """
import math
import gpu_eval as ge

def profit(order, gains):
    return math.inf if order[0] == 0 else -sum(gains[job] * at for at, job in enumerate(order))

def read(path):
    gains = [int(word) for word in path.read_text().split()]
    return ge.Custom(profit, objectives=["../=seed"], order=ge.Permutation(len(gains)), gains=gains)
"""


def waiting(order, times):
    return sum(times[job] * (len(order) - place) for place, job in enumerate(order))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": ge.Permutation(3)}, "'times' is missing"),
        ({"order": ge.Permutation(3), "time": [1]}, "Did you mean 'times'"),
        ({"order": [0], "times": [1]}, "no parameter is genes"),
        ({"order": ge.Permutation(2), "times": [1, 2], "objectives": ["a", "b"]}, "for 2 objective"),
    ],
)
def test_a_mistake_in_binding_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ge.Evaluator(ge.Custom(waiting, **arguments), "numba")


def test_the_fingerprint_covers_code_constants_and_data_and_survives_a_pickle():
    def make(factor=2, times=(4, 1, 2)):
        return ge.Custom(
            lambda order, times: factor * waiting(order, times), order=ge.Permutation(3), times=times
        )

    prints = [
        each.fingerprint
        for each in (make(), make(3), make(times=(4, 1, 3)), make(), pickle.loads(pickle.dumps(make())))
    ]
    assert len(set(prints[:3])) == 3 and prints[0] == prints[3] == prints[4]


def test_data_is_copied():
    instance = ge.Custom(waiting, order=ge.Permutation(3), times=(times := np.array([4, 1, 2])))
    times[:] = 0
    assert ge.Evaluator(instance).evaluate([[1, 2, 0]])["waiting"].tolist() == [11]


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_runs_and_is_scored_alike_everywhere(path, cupy, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        ge,
        "solve",
        lambda *given, solve=ge.solve, **_: solve(*given, max_evaluations=3000, backend="numba"),
        raising=False,
    )
    instance = runpy.run_path(str(path), run_name="__main__")["instance"]
    population = ge.Evaluator(instance, "numpy").random_population(40, seed=1)
    values = [
        table(ge.Evaluator(instance, backend).evaluate(*population)).tolist()
        for backend in ("numpy", "numba", "cuda")
    ]
    assert values[0] == values[1] == values[2] and capsys.readouterr().out


def test_the_default_solver_finds_known_optima():
    assert ge.solve(job_shop.instance, max_evaluations=100_000).objectives == {"makespan": 55}
    least = ge.Evaluator(tardiness.instance).evaluate(list(permutations(range(6))))["tardiness"].min()
    for backend in ("numba", "numpy"):
        assert ge.solve(tardiness.instance, max_evaluations=2000, backend=backend).front[0, 0] == least


def test_the_solver_leaves_an_infeasible_region_or_says_that_it_could_not():
    def needle(bits, least):
        return math.inf if bits[:8].sum() < least else 1.5 * bits.sum()

    assert ge.solve(
        ge.Custom(needle, bits=ge.Choices([2] * 30), least=8), max_evaluations=50_000
    ).objectives == {"needle": 12}
    with pytest.raises(ValueError, match="all 500 genomes tried were infeasible"):
        ge.solve(ge.Custom(needle, bits=ge.Choices([2] * 30), least=9), max_evaluations=500)


def test_it_works_without_a_file_as_in_a_notebook():
    script = "import gpu_eval as ge\ndef late(order):\n    return order[0] * 7 + order[1]\n"
    script += "print(ge.solve(ge.Custom(late, order=ge.Permutation(4)), max_evaluations=500).objectives)"
    assert finish(start("-c", script))[0].strip() == "{'late': 1}"


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("job_shop", ["convergence.png", "gantt.png", "schedule.csv"]),
        ("tardiness", ["convergence.png"]),
        ("energy", ["front.csv", "front.png"]),
    ],
)
def test_the_commands(tmp_path, name, files):
    model = MODELS / f"{name}.py"
    assert "plain Python gives" in run("solve", model, "--max-evaluations", 2000, "--out", tmp_path).stdout
    assert {*files, "result.json"} <= {path.name for path in tmp_path.iterdir()}
    assert "OK" in run("check", model, tmp_path / "result.json").stdout
    values = json.loads(run("evaluate", model, tmp_path / "result.json", "--json").stdout)["objectives"]
    assert {key: column[0] for key, column in values.items()} == ge.load_result(
        tmp_path / "result.json"
    ).objectives
    assert "has no JSON form" in run("convert", model, code=2).stderr


def test_an_experiment_on_data_files_holds_no_code_and_reports(tmp_path):
    (tmp_path / "model.py").write_text(NEGATIVE)
    for name, text in (("a.txt", "5 1 9 4"), ("b.txt", "2 8 3")):
        (tmp_path / name).write_text(text)
    plan = 'instances = [{ source = "model.py:read", data = "*.txt" }]\n'
    plan += 'algorithms = ["default", "ga"]\nmax_evaluations = 300'
    (tmp_path / "plan.toml").write_text(plan)
    assert (
        "4 done now"
        in run("experiment", tmp_path / "plan.toml", "--out", tmp_path / "out", "--workers", 2).stdout
    )
    (tmp_path / "genomes.csv").write_text("0,1,2\n2,0,1\n")
    printed = run(
        "evaluate",
        f"{tmp_path}/model.py:read",
        tmp_path / "genomes.csv",
        "--data",
        tmp_path / "b.txt",
        "--json",
    )
    assert json.loads(printed.stdout)["objectives"] == {"../=seed": [None, -18]}
    (tmp_path / "model.py").unlink()
    assert "-41" in run("report", tmp_path / "out").stdout and (tmp_path / "out/report/mean-1.csv").exists()
    assert not any(b"enumerate" in path.read_bytes() for path in (tmp_path / "out").rglob("*.json"))


def test_a_pattern_runs_no_file_that_the_user_did_not_name(tmp_path):
    (tmp_path / "trap.py").write_text("raise SystemExit('it ran')")
    shutil.copy(ROOT / "tests/examples/mopj_small.json", tmp_path)
    (tmp_path / "plan.toml").write_text('instances = ["*"]\nalgorithms = ["h1"]')
    assert "1 runs" in run("experiment", tmp_path / "plan.toml", "--dry-run").stdout
    assert "line 1: SystemExit: it ran" in run("solve", tmp_path / "trap.py", code=2).stderr


def test_pymoo_takes_it():
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    problem = ge.to_pymoo(energy.instance)
    found = minimize(problem, NSGA2(pop_size=12, **problem.operators), ("n_gen", 3), seed=1)
    assert np.array_equal(
        found.F, table(ge.Evaluator(energy.instance, "numpy").evaluate(*problem.genome(found.X)))
    )
