"""The searches for shops with terms price what the evaluator does."""

from itertools import permutations

import numpy as np
import pytest

import gpu_eval as ge
from algorithms.flowshop.variants import acceleration, no_idle, no_wait
from compiler.numba.jit import aligned_copy, kernel
from instances.terms import OBJECTIVES
from tests.shops import flexible_shop, flow_shop, shop, with_terms


@kernel
def price_window(scan, changeovers, sequence, length, window, rng):
    acceleration.best_job(scan, changeovers, sequence, length, window, np.int64(-1), rng)


@kernel
def price_job(scan, sequence, length, job):
    no_idle.price_gaps(scan, sequence, length, job)


@pytest.mark.bounds
@pytest.mark.parametrize("flow", ["buffered", "blocking", "no-idle"])
@pytest.mark.parametrize(("jobs", "machines"), [(2, 1), (35, 4)])
def test_each_accelerated_insertion_equals_a_full_evaluation(flow, jobs, machines):
    instance = flow_shop(jobs, machines).replace(flow=flow)
    instance = instance if flow == "no-idle" else with_terms(instance, "changeovers")
    evaluator = ge.Evaluator(instance, "numpy")
    sequence = aligned_copy(evaluator.random_population(1, seed=1)[0][0], np.int32)
    for length, source in [(jobs, source) for source in range(jobs)] + [(jobs - 1, jobs - 1)]:
        job = int(sequence[source])
        if flow == "no-idle":
            price_job(scan := no_idle.new_no_idle(instance, 1), sequence, length, job)
        else:
            price_window(
                scan := acceleration.new_acceleration(instance),
                acceleration.pack_changeovers(instance),
                sequence,
                length,
                job // 32,
                aligned_copy([1], np.uint64),
            )
        gaps = [gap for gap in range(length + 1) if length < jobs or gap not in (source, source + 1)]
        moved = [np.insert(np.delete(sequence, source), gap - (gap > source), job) for gap in gaps]
        assert (
            scan.makespans[gaps, job % scan.makespans.shape[1]].tolist()
            == evaluator.evaluate(moved)["makespan"].tolist()
        )


@pytest.mark.bounds
@pytest.mark.parametrize(
    ("algorithm", "more", "changes"),
    [
        ("variant-ig", ["changeovers"], {"flow": "blocking"}),
        ("variant-ig", [], {"flow": "no-idle", "release": None}),
        ("tour", ["changeovers"], {"flow": "no-wait", "release": None}),
        *(
            ("heat-bath", [], {"objectives": name, "flow": ("buffered", "blocking")[at % 2]})
            for at, name in enumerate(OBJECTIVES[1:])
        ),
        ("adaptive", ["breaks"], {"objectives": "total_tardiness"}),
    ],
)
def test_the_default_uses_the_structure_and_finds_the_optimum(algorithm, more, changes):
    for jobs in (1, 2, 7):
        instance = with_terms(flow_shop(jobs, 4, seed=3), *more, **changes)
        result, every = ge.solve(instance, max_iterations=4), list(permutations(range(jobs)))
        assert (
            result.front[0, 0]
            == ge.Evaluator(instance, "numpy").evaluate(every)[instance.objectives[0]].min()
        )
    assert result.algorithm == algorithm and result.schedules(instance)


@pytest.mark.parametrize("resumable", [False, True])
def test_the_annealer_prices_releases_changeovers_and_breaks(monkeypatch, resumable):
    from algorithms.fjsp.annealing import Annealing

    instance, claims, found = shop("fjsp-terms").replace(resumable=resumable), [], Annealing.found
    monkeypatch.setattr(Annealing, "found", lambda *given: claims.append(found(*given)[0]) or found(*given))
    result = ge.solve(instance, max_iterations=3)
    assert (result.algorithm, result.objectives["makespan"]) == ("anneal", min(claims))


def test_named_objectives_give_a_front():
    instance = flow_shop(7, 4).replace(objectives=["makespan", "total_completion"])
    points = np.unique(
        np.column_stack(
            list(ge.Evaluator(instance, "numpy").evaluate(list(permutations(range(7)))).values())
        ),
        axis=0,
    )
    whole = [point.tolist() for point in points if (points <= point).all(axis=1).sum() == 1]
    assert ge.solve(instance, max_iterations=3).front.tolist() == whole and len(whole) > 1
    assert (
        ge.solve(flexible_shop(9, 4).replace(objectives=["makespan", "max_load"]), max_iterations=1).algorithm
        == "adaptive"
    )


@pytest.mark.parametrize(
    ("name", "algorithm", "message"),
    [
        ("fjsp-setups-on-job", "memetic-tabu", "cannot price setups, .* choose from anneal, adaptive"),
        (
            "flowshop-no-wait",
            "neh",
            "cannot price no-wait flow, changeovers, .* choose from tour, adaptive, ga",
        ),
        ("fjsp-terms", "ipso", "cannot price release dates, changeovers, breaks"),
    ],
)
def test_an_algorithm_refuses_what_it_cannot_price(name, algorithm, message):
    with pytest.raises(ValueError, match=message):
        ge.solve(shop(name), algorithm)


def test_the_tour_starts_without_the_assignment_where_that_would_pass_the_time_limit(monkeypatch):
    instance = flow_shop(7, 4, seed=3).replace(flow="no-wait")
    monkeypatch.setattr(no_wait, "_ASSIGNMENT_SECONDS", 1.0)
    monkeypatch.delattr(no_wait, "_assignment")
    least = ge.Evaluator(instance, "numpy").evaluate(list(permutations(range(7))))["makespan"].min()
    assert ge.solve(instance, time_limit=100, max_iterations=4).objectives == {"makespan": least}


def test_annealing_crosses_delays_that_are_far_longer_than_the_shortest_times():
    instance = ge.FlexibleJobShop(
        [[[(1, 0), (2, 10)], [(2, 1), (0, 2)]], [[(2, 13), (1, 1)]], [[(0, 1), (1, 5)], [(2, 1), (0, 0)]]],
        3,
        objectives="makespan",
        release=[17, 4, 24],
        families=[[0, 0], [0], [0, 0]],
        changeovers=[[[0]], [[28]], [[28]]],
        breaks=[[[22, 29], [6, 8]], [], [[25, 28], [14, 22]]],
        resumable=True,
    )
    found = [ge.solve(instance, max_evaluations=30_000, seed=seed).front[0, 0] for seed in range(5)]
    assert found == [30] * 5  # The least of all 960 genomes.
