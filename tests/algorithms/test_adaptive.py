"""What the general solver learns from a decoder's records, whatever the layout of the genome."""

import math
import shutil
import warnings

import numpy as np
import pytest

import gpu_eval as ge
from algorithms.adaptive.neighbours import nearest
from algorithms.adaptive.planning import UNKNOWN
from algorithms.adaptive.watching import Unclear, Watcher
from algorithms.custom.default import DefaultSearch
from algorithms.custom.learnt_shop import learnt_shop
from algorithms.run import Budget, Run
from benchmarks import models
from examples.custom import job_shop
from gpu_eval.scoring.engine import Engine

pytestmark = pytest.mark.filterwarnings("error")
JOBS, STEPS, SIZE = 6, 4, 24
draw = np.random.default_rng(3)
OPTIONS = np.argsort(draw.random((SIZE, 5)))[:, :3].tolist()
TIMES = draw.integers(1, 30, (SIZE, 3)).tolist()
SEQUENCE, CHOICES = ge.Repetitions([STEPS] * JOBS), ge.Choices([3] * SIZE)


def place(jobs, choose, label=lambda job: job, name=lambda machine: machine, setup=0):
    assert sorted(jobs) == [at // STEPS for at in range(SIZE)]
    done, ready, free = [0] * JOBS, [0] * JOBS, [0] * 5
    for at, job in enumerate(jobs):
        operation = job * STEPS + done[job]
        machine, time = OPTIONS[operation][choose(at, operation)], TIMES[operation][choose(at, operation)]
        start = max(ready[job], free[machine] + setup * (job + machine) % 5)
        done[job], ready[job] = done[job] + 1, start + time
        free[machine] = ready[job]
        ge.record(label(job), name(machine), start, ready[job])
    return max(ready)


def by_operation(choices: list, sequence: list):
    return place(sequence, lambda _, operation: choices[operation])


def by_place(sequence: list, choices: list):
    return place(sequence, lambda at, _: choices[at])


def with_names(sequence: list, choices: list):
    jobs = [job - 1 for job in sequence]
    return place(
        jobs,
        lambda _, at: choices[-1 - at] - 1,
        lambda job: f"the order of number {job + 8}",
        lambda k: f"M{k}",
    )


def by_numbers(order: list):
    return place([each % JOBS for each in order], lambda at, operation: 0)


def by_keys(keys):
    return place(
        [each // STEPS for each in sorted(range(SIZE), key=lambda at: keys[at])], lambda at, operation: 0
    )


def with_setups(sequence: list, choices: list):
    return place(sequence, lambda at, _: choices[at], setup=1)


def with_setups_by_priority(keys: list):
    assert sorted(keys) == list(range(SIZE))
    jobs = [each // STEPS for each in sorted(range(SIZE), key=lambda at: keys[at])]
    return place(jobs, lambda at, operation: 0, lambda job: f"the order of number {job + 8}", setup=1)


SHOPS = {
    "by operation": lambda: ge.Custom(by_operation, sequence=SEQUENCE, choices=CHOICES),
    "by place": lambda: ge.Custom(by_place, sequence=SEQUENCE, choices=CHOICES),
    "names, from 1": lambda: ge.Custom(
        with_names, sequence=ge.Repetitions([STEPS] * JOBS, start=1), choices=ge.Choices([3] * SIZE, start=1)
    ),
    "numbers": lambda: ge.Custom(by_numbers, order=ge.Permutation(SIZE)),
    "keys": lambda: ge.Custom(by_keys, keys=ge.Reals(SIZE, -2, 2)),
    "gaps": lambda: models.shop_model(models.inserting, ge.generate("fjsp", jobs=6, machines=4)),
}
OTHERS = {
    "setups": lambda: ge.Custom(with_setups, sequence=SEQUENCE, choices=CHOICES),
    "priorities": lambda: ge.Custom(with_setups_by_priority, keys=ge.Permutation(SIZE)),
    "open": lambda: models.open_shop(5, seed=1),
    "project": lambda: models.project_of(14, seed=1),
}


def watched(instance):
    engine = Engine(instance, "numpy")
    watcher = Watcher(engine, lambda: None)
    return watcher, learnt_shop(Run(engine, Budget(max_evaluations=9), 1, False), watcher, 1)


def outcome(result):
    return result.solutions, result.evaluations, [each[::2] for each in result.history]


@pytest.mark.parametrize("name", SHOPS)
def test_a_job_shop_is_recognised_in_any_layout_and_solved_as_well_as_the_built_in_one(name):
    instance = SHOPS[name]()
    shop = watched(instance)[1].instance
    ours, theirs = (
        ge.solve(instance, max_evaluations=30_000, backend="numpy"),
        ge.solve(shop, max_evaluations=30_000),
    )
    assert ours.front[0, 0] == theirs.front[0, 0] and ours.schedules(instance)
    if name.startswith("by"):
        routes = [
            [sorted(map(list, zip(*pair, strict=True))) for pair in zip(OPTIONS, TIMES, strict=True)][
                at : at + STEPS
            ]
            for at in range(0, SIZE, STEPS)
        ]
        assert shop.to_dict()["jobs"] == routes


@pytest.mark.parametrize("name", OTHERS)
def test_other_schedules_guide_the_walkers_alike_on_every_backend(cupy, name):
    instance = OTHERS[name]()
    watcher, shop = watched(instance)
    assert shop is None and watcher.is_shop == (name != "project") and (name != "open" or watcher.is_open)
    backends = ["numpy", "numba", *["cuda"] * (name in ("setups", "open"))]
    warnings.filterwarnings("ignore", ".*nearly idle")
    given = {"max_evaluations": 1200, "parameters": {"walkers": 2}}
    found = [outcome(ge.solve(instance, backend=each, **given)) for each in backends]
    assert found.count(found[0]) == len(found)


@pytest.mark.optimised
def test_guided_moves_beat_blind_ones_on_a_built_in_shop():
    shop = ge.generate("fjsp", jobs=15, machines=8).replace(due=[0] * 15, objectives="max_tardiness")
    guided, blind = (
        np.mean(
            [
                ge.solve(
                    shop, "adaptive", parameters={"guided": each}, seed=seed, max_evaluations=20_000
                ).front[0, 0]
                for seed in range(4)
            ]
        )
        for each in (True, False)
    )
    assert guided < blind


def shuffled_records(sequence):
    for at, job in enumerate(sequence):
        ge.record(job, at % 3, (at * 7 + sequence[-1 - at]) % 11, 20)
    return sum(at * job for at, job in enumerate(sequence))


def test_records_that_follow_no_layout_are_left_alone():
    instance = ge.Custom(shuffled_records, sequence=SEQUENCE)
    with pytest.raises(Unclear):
        watched(instance)
    best = sum(at * (JOBS - 1 - at // STEPS) for at in range(SIZE))
    assert ge.solve(instance, max_evaluations=5000, backend="numpy").front[0, 0] == best


def punished(sequence, machines, times):
    """No random genome shows the penalty."""
    value = job_shop.makespan(sequence, machines, times)
    return math.inf if value < 58 else value + 100 * (value < 60)


def test_the_walkers_take_over_where_the_graph_misleads(tmp_path):
    instance = ge.Custom(punished, sequence=ge.Repetitions([6] * 6), **job_shop.instance.data)
    assert watched(instance)[1]
    assert ge.solve(instance, max_evaluations=100_000).front[0, 0] == 60


@pytest.mark.parametrize(
    "make", [SHOPS["by place"], OTHERS["setups"], OTHERS["project"]], ids=["shop", "setups", "project"]
)
def test_a_guided_run_resumes_exactly(tmp_path, monkeypatch, make):
    monkeypatch.setattr("algorithms.adaptive.team._GENES_A_ROUND", 50_000)
    instance, shares = make(), []

    def copy_once(share, _):
        if len(shares) == 3:
            shutil.copy(tmp_path / "whole", tmp_path / "part")
        shares.append(share)

    given = {"max_iterations": 6, "checkpoint_every": 1e-9}
    whole = ge.solve(instance, checkpoint=tmp_path / "whole", progress=copy_once, **given)
    assert outcome(ge.solve(instance, checkpoint=tmp_path / "part", threads=1, **given)) == outcome(whole)


def test_a_learnt_shop_starts_from_what_it_is_given():
    instance = models.shop_model(
        models.appending, ge.generate("fjsp", jobs=20, machines=10, most_operations=10)
    )
    good = ge.solve(instance, max_evaluations=50_000)
    cold, warm = (ge.solve(instance, max_evaluations=500, initial=each, seed=2) for each in (None, good))
    assert warm.front[0, 0] <= good.front[0, 0] < cold.front[0, 0]


def test_remembered_neighbours_and_crossovers_keep_a_tour_whole():
    def length(tour: list, picks, legs):
        assert sorted(tour) == list(range(1, 13))
        return sum(
            legs[a][b] * (1 + (picks[a] == picks[b])) for a, b in zip([0, *tour], [*tour, 0], strict=True)
        )

    ring = [[min(abs(a - b), 13 - abs(a - b)) for b in range(13)] for a in range(13)]
    instance = ge.Custom(length, tour=ge.Permutation(12, start=1), picks=ge.Choices([3] * 13), legs=ring)
    assert ge.solve(instance, max_evaluations=300_000).front[0, 0] == 13


@pytest.mark.parametrize(("start", "depots"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_neighbours_come_from_the_one_table_of_distances(start, depots):
    def length(tour, legs, other):
        return legs[0][1] + tour[0]

    places = np.array([0] * depots + [at * at for at in range(12)])
    legs = abs(places[:, None] - places).tolist()
    tour = ge.Permutation(12, start=start)
    found = nearest(ge.Custom(length, tour=tour, legs=legs, other=np.ones((12, 12))))
    assert (found[start + 5, :3] - start).tolist() == [4, 6, 3]
    assert nearest(ge.Custom(length, tour=tour, legs=legs, other=legs)) is None


def test_a_slow_start_is_not_taken_for_the_pace_of_the_walkers():
    run = Run(Engine(models.one_machine(20, seed=1)), Budget(time_limit=100), 1, False)
    (search := DefaultSearch(run, DefaultSearch.Parameters())).start()
    run.set_clock(run.seconds + 1)
    assert search._team._plan().last_trial == UNKNOWN
