"""The checkers must catch what they are there for."""

from dataclasses import replace

import numpy as np
import pytest

import gpu_eval as ge
from tests.shops import USUAL, shop


def schedule_of(instance):
    evaluator = ge.Evaluator(instance, "numpy")
    return evaluator.schedule(*(rows[0] for rows in evaluator.random_population(1, seed=1)))


def changed(schedule, row, **steps):
    table = {key: column.copy() for key, column in schedule.table.items()}
    for key, step in steps.items():
        table[key][row] += step
    return replace(schedule, table=table)


@pytest.mark.parametrize("name", USUAL)
def test_no_operation_can_start_sooner_or_take_less(name):
    schedule = schedule_of(shop(name))
    table = schedule.table
    for row in np.flatnonzero((table["end"] > table["start"]).reshape(len(table["end"]), -1).all(axis=1))[
        :60
    ]:
        assert ge.check(changed(schedule, row, end=-1))
        # Under resources, an operation may have waited for another unit than the one it took.
        assert ge.check(changed(schedule, row, start=-1, end=-1)) or name == "fjsp-resources"


@pytest.mark.parametrize("name", USUAL)
def test_a_wrong_objective_or_a_missing_row_is_caught(name):
    schedule = schedule_of(shop(name))
    for column in range(len(schedule.values)):
        assert (
            "is given as"
            in ge.check(
                replace(schedule, values=schedule.values + (np.arange(len(schedule.values)) == column))
            )[0]
        )
    assert (
        "does not list"
        in ge.check(replace(schedule, table={key: rows[1:] for key, rows in schedule.table.items()}))[0]
    )


def test_a_unit_in_use_and_a_skipped_setup_are_caught():
    jobs = [[[(0, 4)], [(1, 2)]], [[(2, 4)]]]
    instance = ge.FlexibleJobShop(jobs, 3, setup=np.full((3, 3), 6), resources=[1], needs=[[0], [], [0]])
    schedule = ge.Evaluator(instance, "numpy").schedule([0, 0, 1], [0, 1, 2])
    assert "still in use" in ge.check(changed(schedule, 2, start=-1, end=-1))[0]
    assert "before time 0" in ge.check(changed(schedule, 1, start=-1, end=-1))[0]
    assert "cannot do it" in ge.check(changed(schedule, 1, machine=1))[0]


def test_skipped_maintenance_is_caught():
    schedule = schedule_of(ge.load("rhfs-10x3x2", maintenance="none"))
    assert "overdue" in ge.check(replace(schedule, instance=ge.load("rhfs-10x3x2")))[0]
