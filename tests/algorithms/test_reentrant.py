import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_eval as ge
from algorithms.dominance import dominates, interval_key
from algorithms.reentrant import whales
from tests.shops import reentrant_shop


@settings(max_examples=40)
@given(st.integers(1, 14), st.integers(0, 999), st.sampled_from(["age", "start"]), st.booleans())
def test_replays_never_leave_the_bounds(jobs, seed, clock, ends):
    evaluator = ge.Evaluator(reentrant_shop(jobs, seed, deterioration_clock=clock), "numpy")
    schedule = evaluator.schedule(evaluator.random_population(1, seed)[0][0])
    assert ge.check(schedule) == []
    for name, drawn in ge.replay(schedule, 200, seed=seed, ends=ends).items():
        low, high = schedule.objectives[name]
        assert (drawn >= low * (1 - 1e-9)).all() and (drawn <= high * (1 + 1e-9)).all()


def test_maintenance_shortens_a_long_schedule():
    sequence = [range(100)]
    spans = [
        ge.Evaluator(ge.load("rhfs-100x3x4", maintenance=policy), "numba").evaluate(sequence)
        for policy in ("none", "synchronous")
    ]
    assert spans[1]["makespan"].sum() < 0.2 * spans[0]["makespan"].sum() and not spans[0]["pm_cost"].any()


def possibility(a, b):
    """Eq. 13: the degree to which interval a is at most interval b."""
    if a[1] <= b[0] or a[0] >= b[1]:
        return float(a[1] <= b[0])
    radii, middles = (np.ptp(a) + np.ptp(b)) / 2, (sum(a) + sum(b)) / 2
    return max(0, radii - max((a[1] - b[0]) / 2, 0)) / (2 * radii) + max(
        0, middles - max((a[1] + b[0]) / 2, 0)
    ) / (2 * middles)


def test_the_key_orders_intervals_as_the_possibility_degree_does():
    for a, b in np.sort(np.random.default_rng(1).uniform(0, 10, (3000, 2, 2))):
        assert possibility(a, b) + possibility(b, a) == pytest.approx(1)
        assert (possibility(a, b) > 0.5) == (interval_key(a) < interval_key(b))


def test_the_distance_of_figure_3_is_8():
    first = [1, 2, 3, 4, 6, 5, 3, 4, 1, 5, 2, 6, 2, 1, 4, 6, 3, 5, 5, 6, 4, 3, 1, 2]
    second = [6, 3, 4, 1, 2, 5, 2, 4, 1, 6, 5, 3, 2, 4, 6, 1, 3, 5, 5, 3, 2, 4, 1, 6]
    agreement = numba.njit(lambda orders: whales.agreement(orders, 0, 1))
    assert agreement(np.array([first, second], np.int16)) == 8
    assert agreement(np.tile(np.array([first, second], np.int16), 9000)) == 72_000


def test_the_move_of_figures_4_and_5():
    move = numba.njit(lambda *arguments: whales.position_move(*arguments))
    first, second, found = np.arange(6), np.array([3, 6, 1, 4, 5, 2]) - 1, set()
    kept = np.array([0.2785, 0.5469, 0.9575, 0.9649, 0.1576, 0.9706]) < 0.5
    for seed in range(40):
        move(
            np.array([seed], np.uint64), second, kept, first, child := np.zeros(6, int), np.zeros((2, 6), int)
        )
        found.add(tuple(child + 1))
    # Job 2 follows the whale itself. The third place is drawn from 6, 1 and 4, and the paper draws 4.
    assert found == {(3, 2, 4, 1, 5, 6), (3, 2, 4, 6, 5, 1), (3, 2, 1, 4, 5, 6), (3, 2, 6, 4, 5, 1)}


def test_a_guide_is_the_most_agreeing_of_those_that_dominate():
    rng = np.random.default_rng(2)
    keys, orders, guides = (
        rng.random((60, 3)),
        rng.integers(0, 3, (60, 50)).astype(np.int16),
        np.zeros(60, int),
    )
    whales.find_guides(keys, orders, guides, 1, 0)
    for whale, guide in enumerate(guides):
        counts = np.where(dominates(keys, keys[whale]), (orders == orders[whale]).sum(axis=1), -1)
        assert guide == -1 if counts.max() < 0 else counts[guide] == counts.max()


def test_hybrid_flow_shops_come_within_2_percent_of_their_optima(data):
    paths = sorted((data / "hfs").glob("j*"))
    assert len(paths) == 8
    for path in paths:
        assert 0 <= ge.solve(ge.load(path), max_evaluations=250_000).gap_to_best_known <= 2
