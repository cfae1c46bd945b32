"""The default solvers' search of a front with a small budget."""

import shutil
import signal

import pytest

import gpu_eval as ge
from algorithms.run import Run
from tests.commands import ROOT
from tests.gpu_eval.searching.test_solve import outcome, stop_at

FRONTS = {
    "adaptive": lambda: ge.load("ta001").replace(objectives=["makespan", "total_completion"]),
    "pareto-ls": lambda: ge.load("rhfs-10x3x2"),
}


@pytest.mark.parametrize("name", FRONTS)
def test_it_is_chosen_by_the_budget_unless_the_user_has_a_say(name):
    def is_frugal(**given):
        return ge.solve(FRONTS[name](), name, max_iterations=1, **given).parameters["frugal"]

    own = {"walkers": 2} if name == "adaptive" else {"population": 20}
    assert is_frugal(max_evaluations=2000) and is_frugal(parameters={"frugal": True})
    assert not is_frugal(max_evaluations=10**6) and not is_frugal(max_evaluations=2000, parameters=own)
    assert not is_frugal(max_evaluations=2000, parameters={"frugal": False})


def test_one_objective_is_left_to_the_walkers():
    assert not ge.solve(ge.load("ta001"), "adaptive", max_evaluations=9).parameters["frugal"]


def test_it_scores_no_genome_twice(monkeypatch):
    scored, offer = [], Run.offer

    def noted(run, genomes, values, *executor):
        scored.extend(map(tuple, genomes[0][: len(values)].tolist()))
        offer(run, genomes, values, *executor)

    monkeypatch.setattr(Run, "offer", noted)
    assert ge.solve(FRONTS["pareto-ls"](), max_evaluations=1500).evaluations == len(set(scored)) == 1500


def test_it_finds_the_whole_front_of_a_tiny_shop_and_still_ends():
    shop = ge.FlowShop([[5, 1], [1, 9], [2, 2], [7, 8]], objectives=["makespan", "total_completion"])
    whole = ge.solve(shop, max_iterations=3).front.tolist()
    result = ge.solve(shop, max_evaluations=600)
    assert result.parameters["frugal"] and result.front.tolist() == whole and len(whole) > 1


@pytest.mark.parametrize("name", FRONTS)
def test_it_goes_on_from_a_checkpoint_exactly(name, tmp_path):
    instance, given = FRONTS[name](), {"max_evaluations": 900, "checkpoint": tmp_path / "run.npz"}
    assert ge.solve(instance, progress=stop_at(30, signal.SIGTERM), **given).stopped == "terminated"
    result = ge.solve(instance, **given)
    assert outcome(result) == outcome(ge.solve(instance, max_evaluations=900)) and result.schedules(instance)


@pytest.mark.parametrize("name", FRONTS)
def test_a_stored_checkpoint_goes_on(name, tmp_path):
    instance, shares = FRONTS[name](), []
    path = shutil.copy(ROOT / f"tests/stored/frugal/{name}.checkpoint", tmp_path)
    result = ge.solve(
        instance, max_evaluations=300, checkpoint=path, progress=lambda share, _: shares.append(share)
    )
    assert shares[0] > 0.25 and result.evaluations == 300 and result.schedules(instance)
