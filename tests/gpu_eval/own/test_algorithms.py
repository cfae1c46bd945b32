"""Users' algorithms and pymoo's: in `solve`, in checkpoints, on the command line and in plans."""

import json
import pickle
import random
import runpy
import shutil

import numpy as np
import pytest

import gpu_eval as ge
from examples.algorithms import swarm
from examples.algorithms.wolves import wolves
from examples.custom import energy
from gpu_eval.experiments.task import packed_function
from tests.commands import ROOT, run
from tests.shops import flow_shop

LINE = flow_shop(20, 8)


def outcome(result):
    return result.solutions, result.evaluations, result.iterations, [each[::2] for each in result.history]


def restless(run, size=10):
    """It draws before its loop and from the global generators, and keeps every kind of state."""
    rates = run.rng.random(3)
    state = run.resumed or {
        "pack": run.score(run.random(size)),
        (1, "array"): [np.int8(1), {2}, np.eye(2), None],
    }
    while run.going(state):
        assert [type(each) for each in state[1, "array"]] == [np.int8, set, np.ndarray, type(None)]
        pack = state["pack"][np.random.permutation(size)]  # noqa: NPY002
        state["pack"] = run.survive(size, pack, run.score(run.mutate(pack, random.choice(rates))))


@pytest.mark.parametrize(
    ("instance", "algorithm"), [(LINE, wolves), (LINE, restless), (swarm.instance, swarm.swarm)]
)
def test_a_run_resumes_exactly(tmp_path, instance, algorithm):
    whole, path = ge.solve(instance, algorithm, max_iterations=12), tmp_path / "saved"
    first = ge.solve(
        instance,
        algorithm,
        max_iterations=12,
        checkpoint=path,
        progress=lambda share, _: ge.STOP if share > 0.3 else None,
    )
    assert (first.stopped, first.iterations) == ("requested", 4)
    assert outcome(ge.solve(instance, algorithm, max_iterations=12, checkpoint=path)) == outcome(whole)
    further = ge.solve(instance, algorithm, max_iterations=15, checkpoint=path)
    assert outcome(further) == outcome(ge.solve(instance, algorithm, max_iterations=15))


def test_a_population_is_arrays_and_given_solutions_come_first(backend):
    instance, given = energy.instance, ge.solve(energy.instance, "nsga2", max_evaluations=200)
    names = [vector.name for vector in instance.genome]

    def look(run):
        pack = run.score(run.random(len(given.solutions) + 5))
        values = ge.Evaluator(instance, "numpy").evaluate(*(pack[name] for name in names))
        assert all(np.array_equal(pack.objectives[name], values[name]) for name in values)
        assert {name: pack[name][0].tolist() for name in names} == given.genome
        rows, places = np.arange(len(pack)) % 2 == 0, run.rank(pack)
        assert np.array_equal(pack[rows][::-1][names[0]], pack[names[0]][rows][::-1]) and not pack[[]]
        assert np.array_equal(
            run.survive(3, pack[:2], pack[2:])[names[1]], pack[names[1]][places.argsort()[:3]]
        )
        assert places[run.select(pack, 500, 4)].mean() < 0.6 * places.mean()
        assert np.array_equal(run.crossover(pack[:2], run.random(2), rate=0)[names[0]], pack[names[0]][:2])

    assert ge.solve(instance, look, initial=given, backend=backend).stopped == "finished"


def unscored(run):
    run.select(run.random(4), 2)


def never_going(run):
    while True:
        run.score(run.random(4))


def unstorable(run):
    run.going((run.random(4), print))


def invalid(run):
    run.population(sequence=np.zeros((1, 20), int))


def unequal(run):
    run.crossover(run.random(2), run.random(3))


@pytest.mark.parametrize(
    ("algorithm", "cause"),
    [
        (unscored, "`run.select.*has not been scored; pass it through run.score"),
        (never_going, "`while True:`.*never calls run.going"),
        (unstorable, "`run.going.*a state cannot hold a builtin"),
        (invalid, "`run.population.*row 0: sequence repeats 0"),
        (unequal, r"sizes are \[2, 3\]"),
    ],
)
def test_a_mistake_names_the_users_line(algorithm, cause):
    with pytest.raises(ValueError, match=rf"test_algorithms\.py, line \d+ .*{cause}"):
        ge.solve(LINE, algorithm, max_iterations=3)


def test_a_parameter_is_checked():
    with pytest.raises(ValueError, match="Did you mean 'size'"):
        ge.solve(LINE, wolves, parameters={"sise": 3})
    with pytest.raises(ValueError, match="share: expected float"):
        ge.solve(LINE, wolves, parameters={"share": "most"})


def test_a_loop_that_swallows_errors_still_ends():
    def stubborn(run):
        while run.going():
            try:
                run.score(run.random(7))
            except Exception:
                continue

    result = ge.solve(LINE, stubborn, max_evaluations=100)
    assert (result.stopped, result.evaluations) == ("max_evaluations", 100)


def test_draws_that_are_imported_by_name_repeat_and_travel():
    def drawing(run):
        shuffle(order := permutation(20).tolist())
        run.score(run.population(sequence=[sorted(order, key=lambda job: job * fraction())]))

    shuffle, fraction, permutation = random.shuffle, random.random, np.random.permutation
    found = []
    for algorithm in (drawing, drawing, pickle.loads(packed_function(drawing))):
        random.random(), np.random.random()  # noqa: NPY002
        found.append(((result := ge.solve(LINE, algorithm)).code, result.genome))
    assert found[0] == found[1] == found[2]


PLAN = """
instances = ["ta001"]
algorithms = [{ name = "wolves.py:wolves", size = [4, 8], tries = 2 }, "pymoo:GA"]
max_evaluations = 300
"""


def test_a_file_works_in_commands_and_plans_and_an_edit_is_noticed(tmp_path):
    source = shutil.copy(ROOT / "examples/algorithms/wolves.py", tmp_path)
    solving = (
        "solve",
        "ta001",
        "-a",
        f"{source}:wolves",
        "--set",
        "size=4",
        "--set",
        "tries=2",
        "--max-evaluations",
        300,
    )
    printed = json.loads(run(*solving, "--checkpoint", tmp_path / "saved", "--json").stdout)
    assert printed["parameters"] == {"size": 4, "share": 0.5, "tries": 2}
    (tmp_path / "plan.toml").write_text(PLAN)
    launch = "experiment", tmp_path / "plan.toml", "--out", tmp_path / "out"
    assert "3 done now, 0 failed" in run(*launch, "--workers", 2).stdout
    stored = [json.loads(path.read_text()) for path in (tmp_path / "out/runs").iterdir()]
    assert (printed["solutions"], printed["code"]) in [(each["solutions"], each["code"]) for each in stored]
    assert not any(b"leader" in path.read_bytes() for path in tmp_path.rglob("*.json"))
    report = run("report", tmp_path / "out").stdout
    assert "wolves size=8" in report and "pymoo:GA" in report
    text = (tmp_path / "wolves.py").read_text()
    (tmp_path / "wolves.py").write_text(text.replace("< share", "> share"))
    assert "code, parameters or budget of algorithm wolves" in run(*launch, code=2).stderr
    assert "the algorithm has changed" in run(*solving, "--checkpoint", tmp_path / "saved", code=2).stderr
    (tmp_path / "wolves.py").write_text(text.replace("rate=0.3", "rate=1 / (run.progress < 0.5)"))
    assert "ZeroDivisionError" in run(*solving, "--out", tmp_path / "run", code=2).stderr
    assert "OK" in run("check", "ta001", tmp_path / "run/result.json").stdout


@pytest.mark.parametrize(
    ("name", "instance"),
    [
        *(
            (name, energy.instance)
            for name in ("NSGA2", "NSGA3", "UNSGA3", "MOEAD", "RVEA", "SPEA2", "SMSEMOA", "CTAEA")
        ),
        *((name, LINE) for name in ("GA", "PSO", "ES", "BRKGA", "CMAES", "G3PCX", "SRES", "ISRES")),
        *(("DE", ge.generate(problem)) for problem in ("fjsp", "mopj", "reentrant")),
    ],
)
def test_a_rival_keeps_our_budget(name, instance):
    first, second = (ge.solve(instance, f"pymoo:{name}", max_evaluations=255) for _ in range(2))
    assert first.evaluations == 255 and first.schedules(instance) and first.solutions == second.solutions


def test_a_rival_may_be_an_object_but_has_no_checkpoint(tmp_path):
    from pymoo.algorithms.moo.nsga2 import NSGA2

    for rival in (NSGA2(pop_size=10), NSGA2(pop_size=10, **ge.to_pymoo(energy.instance).operators)):
        result = ge.solve(energy.instance, rival, max_iterations=3)
        assert (result.algorithm, result.evaluations) == ("pymoo:NSGA2", 40)
    assert ge.solve(LINE, "pymoo:DE", population=7, max_iterations=1).evaluations == 14
    with pytest.raises(ValueError, match="cannot be kept in a checkpoint"):
        ge.solve(LINE, "pymoo:GA", checkpoint=tmp_path / "saved")


@pytest.mark.parametrize("name", ["swarm", "greedy", "memetic", "wolves"])
def test_an_example_runs(name, monkeypatch, capsys):
    monkeypatch.setattr(
        ge,
        "solve",
        lambda *given, solve=ge.solve, **_: solve(*given, max_evaluations=400, backend="numpy"),
        raising=False,
    )
    runpy.run_path(str(ROOT / f"examples/algorithms/{name}.py"), run_name="__main__")
    assert f"<Result of {name} on" in capsys.readouterr().out
