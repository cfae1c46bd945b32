"""Variation, selection, ranking, indicators, and the ways to bring your own algorithm."""

import runpy

import numpy as np
import pytest

import gpu_eval as ge
from algorithms.archive import Archive
from algorithms.crowding import crowding, interval_crowding
from algorithms.dominance import dominates, ranks
from algorithms.indicators import coverage, scaled
from tests.commands import ROOT
from tests.shops import ODD, USUAL, shop, table


@pytest.mark.bounds
@pytest.mark.parametrize("name", [name for name in ODD if "-bit" not in name])
def test_children_are_valid_and_parents_unchanged(name):
    evaluator = ge.Evaluator(shop(name), "numpy")
    operators, population = ge.Operators(evaluator, seed=1), evaluator.random_population(50, seed=1)
    children = population
    for _ in range(10):
        children = operators.mutate(operators.crossover(children, np.arange(50), np.roll(np.arange(50), 1)))
        assert not shop(name).invalid(*children).any()
    assert np.array_equal(np.hstack(population), np.hstack(evaluator.random_population(50, seed=1)))
    assert np.array_equal(np.hstack(operators.mutate(population, rate=0)), np.hstack(population))


@pytest.mark.parametrize("name", USUAL)
def test_operators_change_genomes_and_refuse_bad_ones(name):
    evaluator = ge.Evaluator(shop(name), "numpy")
    operators, population = ge.Operators(evaluator, seed=1), evaluator.random_population(50, seed=1)
    for children in (
        operators.mutate(population),
        operators.crossover(population, range(50), range(49, -1, -1)),
    ):
        assert (np.hstack(children) != np.hstack(population)).any(axis=1).mean() > 0.5
    with pytest.raises(ValueError, match="rows from 0 to 49"):
        operators.crossover(population, [0], [50])
    population[0][7, 0] = -1
    with pytest.raises(ValueError, match="row 7"):
        operators.mutate(population)


def test_tournaments_favour_the_least_by_the_known_odds():
    winners = ge.Operators(ge.Evaluator(shop("flowshop-1x1"), "numpy"), seed=1).select([3, 1, 2], 90_000)
    np.testing.assert_allclose(np.bincount(winners) / 10_000, [1, 5, 3], atol=0.1)


@pytest.mark.parametrize("offset", [0, 2**60])
def test_ranks_and_the_archive_match_their_definitions(offset):
    points = np.random.default_rng(1).integers(0, 12, (200, 2)) + offset
    front, beaten = ranks(points), dominates(points[:, None], points[None])
    assert all(front[row] == front[beaten[:, row]].max(initial=-1) + 1 for row in range(200))
    archive = Archive(shop("fjsp-1x1"), front=True)
    for rows in np.array_split(np.arange(200), 40):
        archive.add([rows[:, None]] * 2, points[rows])
    assert np.array_equal(archive.values, np.unique(points[front == 0], axis=0))
    assert np.array_equal(points[archive.genomes[0][:, 0]], archive.values)


def test_crowding_distance():
    points = np.array([[0, 10], [1, 6], [4, 5], [10, 0], [20, 20]])
    assert crowding(points, ranks(points)).tolist() == pytest.approx([np.inf, 0.9, 1.5, np.inf, np.inf])


def test_interval_crowding_matches_its_definition():
    boxes = np.random.default_rng(1).random((80, 3, 2)).cumsum(axis=2)
    front, unit = np.arange(80) % 2, scaled(boxes, boxes)
    middles, volumes = unit.mean(axis=2), np.diff(unit)[..., 0].prod(axis=1)
    for row, found in enumerate(interval_crowding(boxes, front)):
        others = (front == front[row]) & (np.arange(80) != row)
        overlap = (
            (np.minimum(unit[..., 1], unit[row, :, 1]) - np.maximum(unit[..., 0], unit[row, :, 0]))
            .clip(0)
            .prod(axis=1)
        )
        distances = np.abs(middles - middles[row]).sum(axis=1) / (overlap + volumes + volumes[row] + 1)
        extreme = (middles[row] < middles[others].min(axis=0)) | (middles[row] > middles[others].max(axis=0))
        assert found == pytest.approx(np.inf if extreme.any() else np.sort(distances[others])[:2].mean())


def test_indicators_of_a_worked_example():
    whole, part = ge.indicators([[[0, 10], [5, 5], [10, 0]], [[0, 10], [10, 5]]])
    assert whole == pytest.approx({"hypervolume": 0.46, "gd": 0, "igd": 0, "spread": 0})
    assert part == pytest.approx(
        {"hypervolume": 0.16, "gd": 0.25, "igd": 1 / 3, "spread": 0.5 / (0.5 + 1.25**0.5)}
    )
    assert coverage(np.array([[0, 10], [5, 5]]), np.array([[0, 10], [10, 5]])) == 0.5
    (boxes,) = ge.indicators([[[[0, 2], [8, 10]], [[2, 4], [6, 8]], [[6, 10], [0, 4]]]])
    assert (boxes["imprecision"], boxes["spacing"]) == pytest.approx((0.08, np.std([0.4, 0.4, 1], ddof=1)))
    with pytest.raises(ValueError, match="finite"):
        ge.indicators([[[0, np.nan]]])


def test_the_custom_loop_finds_a_good_feasible_schedule():
    schedule = runpy.run_path(ROOT / "examples/custom_loop.py")["schedule"]
    assert ge.check(schedule) == [] and schedule.objectives["makespan"] < 1.03 * 2297


@pytest.mark.parametrize("name", USUAL)
def test_pymoo_optimises_any_instance(name):
    pytest.importorskip("pymoo")
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.optimize import minimize

    problem = ge.to_pymoo(shop(name))
    algorithm = (GA if problem.n_obj == 1 else NSGA2)(pop_size=30, **problem.operators)
    first, last, again = (minimize(problem, algorithm, ("n_gen", count), seed=1) for count in (1, 15, 15))
    assert last.pop.get("F").sum(axis=1).mean() < first.pop.get("F").sum(axis=1).mean()
    assert np.array_equal(last.X, again.X)
    values = table(ge.Evaluator(shop(name), "numpy").evaluate(*problem.genome(last.pop.get("X"))))
    wanted = np.hypot(values[:, ::2], values[:, 1::2]) / 2**0.5 if shop(name).intervals else values
    np.testing.assert_allclose(last.pop.get("F"), wanted)
