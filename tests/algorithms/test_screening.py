"""The estimate by which a crowd's walkers pass over hopeless moves."""

from types import SimpleNamespace

import numpy as np
import pytest

import gpu_eval as ge
from algorithms.adaptive import graph, screening, team
from algorithms.adaptive.state import BY_MACHINE, GRAPH_ROWS, ORDER, PATH, Counts, Tables
from benchmarks import crowd, models
from examples.custom import job_shop

JOBS, STEPS = 8, 4
SIZE = JOBS * STEPS
LAYOUT = SimpleNamespace(machines=STEPS, first=np.arange(JOBS + 1) * STEPS, jobs=np.arange(SIZE) // STEPS)


def scheduled(order, machines, times):
    records, ready, free = np.zeros((3, SIZE), np.int32), [0] * JOBS, [0] * STEPS
    for each in order:
        start = max(ready[each // STEPS], free[machines[each]])
        ready[each // STEPS] = free[machines[each]] = start + times[each]
        records[:, each] = start, start + times[each], machines[each]
    return records


def test_the_estimate_of_a_swap_is_a_lower_bound_and_exact_if_it_is_no_gain():
    rng, exact = np.random.default_rng(1), 0
    for _ in range(30):
        machines, times = np.argsort(rng.random((JOBS, STEPS))).ravel(), rng.integers(1, 99, SIZE)
        order = np.argsort(np.sort(rng.random((JOBS, STEPS))).ravel())
        records = scheduled(order, machines, times)
        own = SimpleNamespace(
            records=records, graph=np.zeros((GRAPH_ROWS, SIZE), int), counts=np.zeros(len(Counts.FIELDS), int)
        )
        own.graph[ORDER] = order = np.argsort(records[0], kind="stable")
        graph._link(own, LAYOUT)
        tails = screening.tails_of(own, LAYOUT)
        for late, early in enumerate(own.graph[BY_MACHINE]):
            if early < 0 or records[1, order[early]] + tails[BY_MACHINE, early] < records[1].max():
                continue  # Not on a critical path.
            own.graph[PATH, :2] = late, early
            (found,) = {screening.estimate(own, tails, BY_MACHINE, 0, 1, each) for each in (True, False)}
            keys = records[0].astype(float)
            keys[order[early]], keys[order[late]] = keys[order[late]] - [0.1, 0.2]
            swapped = scheduled(np.argsort(keys), machines, times)[1].max()
            assert found == swapped if found >= records[1].max() else found <= swapped
            exact += found > records[1].max()
    assert exact > 50


def test_a_crowd_gains_by_it(monkeypatch):
    rng = np.random.default_rng(1)
    data = {"machines": np.argsort(rng.random((15, 15))), "times": rng.integers(1, 100, (15, 15))}
    instance = ge.Custom(job_shop.makespan, sequence=ge.Repetitions([15] * 15), **data)
    screened = crowd.replay(instance, 65, 1000)
    monkeypatch.setattr(team, "Tables", lambda *given, **more: Tables(*given, **more)._replace(screens=False))
    assert screened < 0.99 * crowd.replay(instance, 65, 1000)


@pytest.mark.filterwarnings("error")
def test_it_takes_the_same_steps_in_plain_python():
    given = {"max_evaluations": 2600, "parameters": {"walkers": 65}}
    plain, compiled = (ge.solve(models.open_shop(5, 1), backend=each, **given) for each in ("numpy", "numba"))
    assert plain.solutions == compiled.solutions
