"""Instances for the tests, with the odd cases that the generators do not make."""

from functools import cache
from pathlib import Path

import numpy as np

import gpu_eval as ge
from benchmarks.exact import tiny_instance
from instances.terms import OBJECTIVES

EXAMPLES = Path(__file__).parent / "examples"


def flow_shop(jobs, machines, longest=99, seed=0):
    rng = np.random.default_rng(seed)
    return ge.FlowShop(rng.integers(0, longest + 1, (jobs, machines)) * (rng.random((jobs, machines)) > 0.1))


def flexible_shop(jobs, machines, *, longest=9, setups=False, units=0, setup_on="machine", seed=0):
    rng = np.random.default_rng(seed)

    def operation():
        eligible = rng.choice(machines, rng.integers(1, min(machines, 3) + 1), replace=False)
        return [(machine, rng.integers(longest + 1)) for machine in eligible]

    return ge.FlexibleJobShop(
        [[operation() for _ in range(rng.integers(1, 5))] for _ in range(jobs)],
        machines,
        setup=rng.integers(0, longest // 2 + 1, (machines, machines)) if setups else None,
        setup_on=setup_on,
        resources=[units, 1, 2, machines] if units else None,
        needs=[np.flatnonzero(rng.random(4) < [0.95, 0.1, 0.3, 0.5]) for _ in range(machines)]
        if units
        else None,
    )


def reentrant_shop(jobs, seed=0, **changes):
    """With skipped steps, jobs of unequal length, ties, and machines without maintenance."""
    rng = np.random.default_rng(seed)
    model = ge.generate("reentrant", seed=seed, jobs=jobs, stages=2, passes=3).model()
    model["stages"][0][0] = {}
    model["jobs"] = [
        [
            rng.choice([[0, 0], [20, 30], [0, 5], step], p=[0.2, 0.2, 0.05, 0.55])
            for step in steps[: rng.integers(3, 7)]
        ]
        for steps in model["jobs"]
    ]
    return ge.ReentrantShop(**model | changes)


def with_terms(plain, *more, seed=0, longest=None, **changes):
    """With releases, due dates and weights, and with the changeovers or breaks named."""
    draw, jobs, machines = np.random.default_rng(seed).integers, plain.jobs, plain.machines
    span = max(plain.lower_bound, 9)
    terms = {
        "release": draw(span // 2, size=jobs),
        "due": draw(span * 2, size=jobs),
        "weights": draw(5, size=jobs),
    }
    if "changeovers" in more:
        routes = np.diff(plain.first_operation) if plain.problem == "fjsp" else None
        families = draw(4, size=jobs) if routes is None else [draw(4, size=count) for count in routes]
        terms |= {
            "changeovers": draw(longest or span // jobs + 2, size=(machines, 4, 4)),
            "families": families,
        }
    if "breaks" in more:
        terms["breaks"] = draw(2 * span, size=(machines, 6, 1)) + draw(
            span // 9 + 2, size=(machines, 6, 1)
        ) * [0, 1]
    return plain.replace(**terms | changes)


_ODD = {
    "flowshop-1x1": lambda: flow_shop(1, 1),
    "flowshop-1x7": lambda: flow_shop(1, 7),
    "flowshop-35x1": lambda: flow_shop(35, 1),
    "flowshop-50x20": lambda: ge.load("ta051"),
    "flowshop-9x60": lambda: flow_shop(9, 60),
    "flowshop-zeros": lambda: flow_shop(5, 3, 0),
    "flowshop-32-bit": lambda: flow_shop(33, 11, 10**5),
    "flowshop-64-bit": lambda: flow_shop(17, 5, 10**9),
    "flowshop-decimal": lambda: ge.FlowShop(flow_shop(6, 3).times / 10),
    "fjsp-1x1": lambda: ge.FlexibleJobShop([[[(0, 4)]]], 1),
    "fjsp-plain": lambda: flexible_shop(9, 4),
    "fjsp-setups-on-job": lambda: flexible_shop(9, 4, setups=True, setup_on="job"),
    "fjsp-resources": lambda: flexible_shop(15, 8, setups=True, units=3),
    "fjsp-many-units": lambda: flexible_shop(90, 60, setups=True, units=17, setup_on="job"),
    "fjsp-64-bit": lambda: flexible_shop(8, 6, longest=10**9, setups=True, units=2),
    "reentrant-1": lambda: reentrant_shop(1),
    "reentrant-13": lambda: reentrant_shop(13),
    "reentrant-start-clock": lambda: reentrant_shop(
        37, deterioration_clock="start", deterioration=0.01, forgetting=0.3
    ),
    "reentrant-no-pm": lambda: reentrant_shop(8, maintenance="none", forgetting=0),
    "flowshop-every-objective": lambda: with_terms(flow_shop(37, 5), objectives=OBJECTIVES),
    "flowshop-blocking": lambda: with_terms(flow_shop(35, 6), "changeovers", flow="blocking"),
    "flowshop-no-wait": lambda: ge.generate(
        "flowshop", jobs=14, machines=4, flow="no-wait", longest_changeover=30
    ),
    "flowshop-no-idle": lambda: ge.generate("flowshop", jobs=14, machines=4, flow="no-idle"),
    "flowshop-flow-time": lambda: with_terms(flow_shop(41, 4), objectives="total_completion"),
    "fjsp-terms": lambda: with_terms(flexible_shop(15, 5, setups=True, units=2), "changeovers", "breaks"),
    "mopj-1": lambda: ge.generate("mopj", families=1, orders=1),
    "mopj-tight": lambda: tiny_instance(3),
    "mopj-17x150": lambda: ge.load("mopj-17x150"),
}
ODD = list(_ODD)
# One ordinary instance of each kind that has its own default algorithm.
USUAL = ["flowshop-50x20", "fjsp-plain", "fjsp-resources", "reentrant-13", "mopj-17x150"]

VARIANTS = ["flowshop-blocking", "flowshop-no-wait", "flowshop-no-idle", "flowshop-flow-time", "fjsp-terms"]


@cache
def shop(name):
    return _ODD[name]()


def table(values):
    return np.column_stack(list(values.values()))
