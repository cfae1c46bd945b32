"""What every algorithm promises: valid results, kept budgets, repeatable runs, and checkpoints."""

import json
import signal
import threading
import zipfile
from itertools import product

import msgspec
import numpy as np
import pytest

import gpu_eval as ge
from algorithms.run import Budget, Run
from compiler.runtime import compilation
from gpu_eval.problems import searches
from gpu_eval.scoring.engine import Engine
from gpu_eval.searching.interrupts import interruptible
from instances.errors import InputError
from tests.shops import ODD, USUAL, VARIANTS, shop

SHOPS = {name: shop(name) for name in USUAL} | {"mopj-17x150": ge.generate("mopj", families=4, orders=25)}


def able(instance):
    """An instance's algorithms, but for those that only repeat what a plainer instance shows."""
    names = searches(instance.problem).able(instance).split(", ")
    return [name for name in names if name != "variant-ig" or instance.features]


EVERY = [(name, algorithm) for name, instance in SHOPS.items() for algorithm in able(instance)]
SHOPS |= {name: shop(name) for name in VARIANTS}
EVERY += [(name, able(shop(name))[0]) for name in VARIANTS]
SMALL = {"ga": {"population": 70}, "pareto-ls": {"population": 70}, "memetic-tabu": {"patience": 40}}
SMALL |= dict.fromkeys(("hiwo-de", "hiwo-det", "hiwo-detl"), {"generations": 3})


@pytest.fixture(autouse=True)
def short_rounds(monkeypatch):
    monkeypatch.setattr("algorithms.adaptive.team._GENES_A_ROUND", 100_000)


def solve(instance, algorithm, **given):
    return ge.solve(instance, algorithm, **{"parameters": SMALL.get(algorithm), "backend": "numba"} | given)


def outcome(result):
    return (
        result.solutions,
        result.evaluations,
        result.iterations,
        result.stopped,
        [entry[::2] for entry in result.history],
    )


@pytest.mark.bounds
@pytest.mark.parametrize(("name", "algorithm"), EVERY)
def test_results_pass_the_checker_within_any_evaluation_budget(name, algorithm):
    for budget in (1, 2, 97, 6000):
        result = solve(SHOPS[name], algorithm, max_evaluations=budget)
        assert len(result.schedules(SHOPS[name])) == len(result.solutions)
        assert 1 <= result.evaluations <= budget
        assert result.gap_to_bound >= 0
        assert result.stopped in ("max_evaluations", "finished", "lower_bound")
    values = [value for _, _, value in result.history]
    assert values == sorted(set(values), reverse=True)


@pytest.mark.parametrize("name", ODD)
def test_every_algorithm_takes_odd_instances(name):
    for algorithm in able(shop(name)):
        # Each type of time is another compilation, so wide times go only to the searches that price moves.
        if "-bit" not in name or algorithm in ("beam-ig", "anneal", "memetic-tabu"):
            result = solve(
                shop(name),
                algorithm,
                max_iterations=2,
                max_evaluations=50_000,
                backend="numpy" if "flow" in name else "numba",
            )
            assert result.schedules(shop(name))[0].objectives == result.objectives


@pytest.mark.parametrize(("name", "algorithm"), EVERY)
def test_a_seed_gives_one_result_on_any_number_of_threads(name, algorithm, monkeypatch):
    wanted = outcome(solve(SHOPS[name], algorithm, max_iterations=7, threads=1))
    monkeypatch.setattr("compiler.runtime.threads._LEAST_WORK", 1000)
    assert outcome(solve(SHOPS[name], algorithm, max_iterations=7, threads=3)) == wanted


@pytest.mark.parametrize(("name", "algorithm"), EVERY)
def test_a_seed_gives_one_result_on_every_backend(backend, name, algorithm):
    budget = {"max_iterations": 2, "max_evaluations": 700}
    assert outcome(solve(SHOPS[name], algorithm, backend=backend, **budget)) == outcome(
        solve(SHOPS[name], algorithm, **budget)
    )


@pytest.mark.bounds
@pytest.mark.parametrize(("name", "algorithm"), EVERY)
def test_the_least_and_the_most_of_each_parameter(name, algorithm):
    defaults = msgspec.structs.asdict(searches(SHOPS[name].problem).algorithms[algorithm].parameters({}))
    for key, value in product(defaults, (0, 1, 2, 5)):
        try:
            result = ge.solve(
                SHOPS[name], algorithm, parameters={key: value}, max_evaluations=1500, max_iterations=12
            )
        except InputError as error:
            assert "parameters" in str(error)
        else:
            assert result.parameters[key] == value


def test_seeds_differ():
    first, second = (solve(SHOPS["fjsp-plain"], "ga", seed=seed, max_iterations=1) for seed in (1, 2))
    assert first.genome != second.genome


def stop_at(iteration, number):
    calls = iter(range(10**9))
    return lambda *_: next(calls) == iteration and signal.raise_signal(number)


@pytest.mark.parametrize(("name", "algorithm"), [case for case in EVERY if case[1] not in ("neh", "h1")])
def test_a_run_goes_on_from_its_checkpoint_exactly_after_two_breaks(name, algorithm, tmp_path, monkeypatch):
    instance, path = SHOPS[name].renamed("endless"), tmp_path / "run.npz"
    vars(instance)["lower_bound"] = [0, 0] if instance.intervals else 0
    wanted = solve(instance, algorithm, max_iterations=14)
    for _ in range(2):
        part = solve(
            instance, algorithm, max_iterations=14, checkpoint=path, progress=stop_at(4, signal.SIGTERM)
        )
        assert part.stopped == "terminated" and part.iterations < 14
    assert outcome(solve(instance, algorithm, max_iterations=14, checkpoint=path, threads=1)) == outcome(
        wanted
    )
    monkeypatch.setattr(Run, "between_iterations", lambda _: pytest.fail("a finished run searched again"))
    assert outcome(solve(instance, algorithm, max_iterations=14, checkpoint=path)) == outcome(wanted)


def test_a_checkpoint_holds_no_pickle_and_serves_no_other_run(tmp_path):
    instance, path = SHOPS["fjsp-plain"], tmp_path / "run"
    solve(instance, "ipso", max_iterations=9, checkpoint=path, progress=stop_at(1, signal.SIGTERM))
    with np.load(path, allow_pickle=False) as stored:
        assert json.loads(stored["state"].tobytes())["format"] == 1
        assert all(stored[name].dtype != object for name in stored.files)
    with pytest.raises(ValueError, match="another run: its seed is 1, not 2"):
        solve(instance, "ipso", max_iterations=9, checkpoint=path, seed=2)
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as other:
        other.writestr("notes", "mine")
    for content in (path.read_bytes()[:-99], b"", b"my notes", (tmp_path / "other.zip").read_bytes()):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="no checkpoint"):
            solve(instance, "ipso", max_iterations=9, checkpoint=path)
        assert path.read_bytes() == content


@pytest.mark.parametrize(("module", "raises"), [("llvmlite.binding.executionengine", False), ("numba", True)])
def test_ctrl_c_during_compilation_never_raises_inside_llvm(module, raises):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    run, raised = Run(Engine(SHOPS["fjsp-plain"], "numpy"), Budget(), 1, False), False
    with interruptible(run, saves=False), compilation.running():
        try:
            exec("signal.raise_signal(signal.SIGINT)", {"__name__": module, "signal": signal})
        except KeyboardInterrupt:
            raised = True
    signal.signal(signal.SIGINT, before)
    assert raised == raises and run.overdue


def test_ctrl_c_keeps_the_best_found_and_restores_the_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    result = ge.solve(ge.load("ta051"), "ga", time_limit=600, progress=stop_at(3, signal.SIGINT))
    assert (result.stopped, result.iterations) == ("interrupted", 3)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize(("name", "algorithm"), EVERY)
def test_a_time_limit_that_has_already_passed_still_gives_a_solution(name, algorithm):
    result = solve(SHOPS[name], algorithm, time_limit=1e-9)
    assert result.schedules(SHOPS[name]) and result.iterations == 0


def test_a_time_limit_ends_the_wait_for_a_long_sort(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr("algorithms.evolution.best_first", lambda *_: release.wait(60))
    try:
        assert ge.solve(SHOPS["fjsp-plain"], "nsga2", population=5000, time_limit=0.3).stopped == "time_limit"
    finally:
        release.set()


def test_a_run_stops_at_the_lower_bound():
    result = ge.solve(ge.FlowShop([[1, 5], [3, 5], [2, 5]]), time_limit=600)
    assert (result.stopped, result.lower_bound, result.gap_to_bound) == ("lower_bound", 16, 0)


def test_the_default_follows_the_instance():
    names = [ge.solve(instance, max_evaluations=1).algorithm for instance in SHOPS.values()]
    assert names == [
        "beam-ig",
        "memetic-tabu",
        "anneal",
        "pareto-ls",
        "anneal",
        "variant-ig",
        "tour",
        "variant-ig",
        "heat-bath",
        "anneal",
    ]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"algorithm": "ts-blok1"}, "Did you mean 'ts-block1'"),
        ({"algorithm": "ga", "parameters": {"mutaton": 1}}, "Did you mean 'mutation'"),
        ({"algorithm": "ga", "parameters": {"mutation": float("nan")}}, "parameters.mutation"),
        ({"algorithm": "ga", "population": 2**31 - 1}, "needs .* MB of memory"),
        ({"algorithm": "neh", "population": 5}, "neh has no population"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"backend": "gpu"}, "unknown backend"),
    ],
)
def test_a_mistake_is_named(given, message):
    with pytest.raises(ValueError, match=message):
        ge.solve(ge.load("ta001"), **given)


def test_a_result_is_saved_whole_and_never_over_another(tmp_path):
    result = solve(SHOPS["reentrant-13"], "idwsa", max_iterations=2)
    result.save(tmp_path / "result.json")
    assert ge.load_result(tmp_path / "result.json") == result
    with pytest.raises(ValueError, match="already exists"):
        result.save(tmp_path / "result.json")
