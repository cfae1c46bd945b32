"""Where the general solver's walkers run, and how a GPU's crowd works with the host's search."""

import signal
import threading

import numpy as np
import pytest

import gpu_eval as ge
from algorithms.adaptive import companion, planning
from algorithms.adaptive.team import Team
from algorithms.custom.default import DefaultSearch
from algorithms.run import Budget, Run
from benchmarks import crowd, models
from examples.custom import distributed, energy, job_shop
from gpu_eval import sample_model
from gpu_eval.scoring import load_balancing
from gpu_eval.scoring.engine import Engine
from tests.gpu_eval.cuda.test_residents import both
from tests.gpu_eval.searching.test_solve import stop_at

pytestmark = pytest.mark.filterwarnings("error")
ONE_MACHINE = models.one_machine(30, seed=1)


@pytest.fixture
def auto(device, monkeypatch):
    """On the test device, the measurement by which "auto" places batches would take long."""
    monkeypatch.setattr(load_balancing, "_ENOUGH_SECONDS", 0)
    return device


def walking(device):
    return [each for each in device.launches if each.kernel == "advance_rows"]


@pytest.mark.parametrize(
    "instance", [job_shop.instance, energy.instance, distributed.instance], ids=lambda each: each.size
)
def test_walkers_on_the_device_give_the_cpus_result(cupy, instance):
    on_device, on_host = both(instance, None, parameters={"walkers": 70}, max_evaluations=2500)
    assert on_device == on_host
    with pytest.warns(UserWarning, match="leave a GPU nearly idle"):  # It passes through several cycles.
        on_device, on_host = both(
            instance, None, parameters={"walkers": 1, "guided": False}, max_evaluations=9000
        )
    assert on_device == on_host


def test_a_handful_of_walkers_stays_on_the_host_unless_the_user_insists(device, tmp_path):
    given = {"backend": "cuda", "max_iterations": 3, "checkpoint": tmp_path / "run"}
    for progress in (stop_at(1, signal.SIGTERM), None):  # A checkpoint names their number, but is no user.
        with pytest.warns(UserWarning, match="2 walkers, which run on the CPU"):
            ge.solve(ONE_MACHINE, progress=progress, **given)
    assert not walking(device)
    with pytest.warns(UserWarning, match="2 walkers leave a GPU nearly idle"):
        ge.solve(ONE_MACHINE, backend="cuda", max_evaluations=500, parameters={"walkers": 2})
    assert walking(device)


@pytest.mark.parametrize(
    ("evaluations", "walkers"), [(10**6, 2), (10**7, 256), (10**8, 2048), (10**12, 8192)]
)
def test_a_counted_budget_chooses_the_walkers(evaluations, walkers):
    for threads in (1, 3):
        result = ge.solve(ONE_MACHINE, max_evaluations=evaluations, max_iterations=0, threads=threads)
        assert result.parameters["walkers"] == walkers


def test_a_plain_shop_keeps_its_tabu_search_under_a_large_count():
    result = ge.solve(job_shop.instance, max_evaluations=10**10, max_iterations=1)
    assert result.parameters["walkers"] == 2


def test_walkers_do_better_together_than_alone():
    instance = models.routes(100, seed=1)
    assert crowd.replay(instance, 128, 1000) < 0.97 * crowd.replay(instance, 128, 1000, alone=True)


def until_the_crowd_has_walked(device, devices=1):
    """A progress function, so that no test depends on how fast the test device is."""

    def progress(*_):
        counts = [sum(each.device == number for each in walking(device)) for number in range(devices)]
        return ge.STOP if min(counts) > 3 else None

    return {"time_limit": 600, "progress": progress}


@pytest.mark.parametrize("instance", [ONE_MACHINE, energy.instance], ids=["one objective", "front"])
def test_under_a_time_limit_auto_adds_a_crowd_to_the_hosts_walkers(auto, instance):
    result = ge.solve(instance, threads=2, **until_the_crowd_has_walked(auto))
    assert (result.backend, result.parameters["walkers"]) == ("cuda", 2)
    assert sum(each.numbers[0] for each in walking(auto)) > 256
    launched = len(auto.launches)
    threading.Event().wait(0.2)
    assert len(auto.launches) == launched


def test_each_device_has_a_crowd_and_none_has_if_the_user_says_so(device):
    ge.solve(ONE_MACHINE, devices=[0, 1], parameters={"crowd": 65}, **until_the_crowd_has_walked(device, 2))
    assert {each.device for each in walking(device)} == {0, 1}
    device.launches.clear()
    ge.solve(ONE_MACHINE, backend="cuda", parameters={"crowd": 0}, time_limit=0.1)
    assert not walking(device)


def test_the_host_and_the_crowd_trade_their_best(device, monkeypatch):
    first = ge.Evaluator(ONE_MACHINE).random_population(1, seed=1)
    told, step = [], Team.step

    def noting(team):
        told.append(team._run.archive.values[0, 0])
        step(team)

    monkeypatch.setattr(DefaultSearch, "advance", lambda _: None)  # So all that is found is the crowd's.
    monkeypatch.setattr(Team, "step", noting)
    result = ge.solve(ONE_MACHINE, backend="cuda", initial=first, **until_the_crowd_has_walked(device))
    assert told[0] == ge.Evaluator(ONE_MACHINE).evaluate(*first)[ONE_MACHINE.objectives[0]][0]
    assert result.front[0, 0] < told[0] and result.evaluations > planning.HANDFUL


@pytest.mark.parametrize("rounds", [0, 2])
def test_a_device_that_fails_costs_auto_only_its_help(auto, monkeypatch, rounds):
    real, made = companion.Companion._round, []

    def failing(*given):
        if len(made) >= rounds:
            raise MemoryError("it is full")
        made.append(real(*given))

    monkeypatch.setattr(companion.Companion, "_round", failing)
    given = {"time_limit": 600, "progress": lambda *_: ge.STOP if len(caught) else None}
    with pytest.warns(UserWarning, match="goes on without a GPU: MemoryError: it is full") as caught:
        assert ge.solve(ONE_MACHINE, **given).stopped == "requested"
    with pytest.raises(MemoryError, match="it is full"):
        ge.solve(ONE_MACHINE, backend="cuda", time_limit=600)


def test_a_learnt_shop_takes_a_record_of_the_crowd_into_its_population():
    shop = ge.generate("fjsp", jobs=15, machines=6, objectives="makespan")
    instance = models.shop_model(models.appending, shop)
    search = DefaultSearch(
        run := Run(Engine(instance), Budget(time_limit=600), 1, True), DefaultSearch.Parameters()
    )
    search.start()
    learnt, found = search._shop, ge.solve(instance, max_evaluations=20_000)
    for _ in range(learnt.parameters.population):
        learnt.admit(*learnt.walks[0].best[:2], 10**6)
    run.take_given([np.array([genes]) for genes in found.solutions[0].genome.values()])
    learnt.learn_from_others()
    assert min(learnt.makespans) == found.front[0, 0]


def test_the_sample_model_is_no_plain_shop_so_that_bench_times_the_walkers():
    result = ge.solve(sample_model.job_shop(), max_evaluations=10**10, max_iterations=0)
    assert result.parameters["walkers"] == planning.LARGEST_CROWD
