"""No genome can hang a run, or take all the memory."""

import time

import pytest

import gpu_eval as ge
from instances.custom import model

RARE = [39, *range(39)]  # No genome of the self-check begins with 39.


def test_an_endless_loop_is_an_error_that_names_it(compiled, monkeypatch):
    def endless(order):
        now = 0
        while order[0] == 39:
            now += 1
        return now

    monkeypatch.setenv("GPU_EVAL_MAX_STEPS", "5000")
    with pytest.raises(
        ValueError, match=r"row 1: .*`while order\[0\] == 39.*5,000 steps.*GPU_EVAL_MAX_STEPS"
    ):
        ge.Evaluator(ge.Custom(endless, order=ge.Permutation(40)), compiled).evaluate([sorted(RARE), RARE])


def test_an_endless_loop_ends_a_search(backend, monkeypatch):
    def waiting(order):
        total = sum(place * job for place, job in enumerate(order))
        while total < 1300:  # Only good genomes enter.
            pass
        return total

    monkeypatch.setenv("GPU_EVAL_MAX_STEPS", "5000")
    monkeypatch.setattr(model, "_GRACE_SECONDS", 0.1)
    limit = {"time_limit": 1} if backend == "numpy" else {"max_evaluations": 20_000}
    with pytest.raises(ValueError, match=r"line \d+ .*does not end"):
        ge.solve(ge.Custom(waiting, order=ge.Permutation(20)), backend=backend, **limit)


def test_memory_grows_with_the_genome_up_to_a_stated_limit(compiled, monkeypatch):
    def hoard(order):
        rows = []
        for size in range({39: 10**6, 38: 3000}.get(order[0], 1)):
            rows.append([size, size])
        return rows[-1][1]

    monkeypatch.setenv("GPU_EVAL_MAX_MEGABYTES", "1")
    evaluator = ge.Evaluator(ge.Custom(hoard, order=ge.Permutation(40)), compiled)
    assert evaluator.evaluate([sorted(RARE), [38, 39, *range(38)]])["hoard"].tolist() == [0, 2999]
    with pytest.raises(ValueError, match=r"line \d+ .*over 1 MB.*GPU_EVAL_MAX_MEGABYTES"):
        evaluator.evaluate([RARE])


@pytest.mark.parametrize("algorithm", ["ga", "adaptive"])
def test_a_slow_function_is_not_given_a_whole_population_after_the_time_limit(algorithm):
    def slow(order):
        time.sleep(0.01)
        return order[0]

    instance = ge.Custom(slow, order=ge.Permutation(20))
    assert ge.solve(instance, algorithm, backend="numpy", time_limit=0.2).evaluations < 100
