import numpy as np
import pytest

import gpu_eval as ge
from algorithms.mopj import hiwo
from algorithms.mopj.h1 import group
from algorithms.mopj.hiwo import HiwoDetl
from algorithms.run import Budget, Run
from benchmarks import exact
from gpu_eval.scoring.engine import Engine


def one_family(sizes, carriers, capacity=25):
    family = {"unit_time": 1, "setup": 0, "adjust_time": 0, "adjust_after": 1, "orders": sizes}
    return ge.MultiOrderShop(capacity, carriers, [family])


def groups(instance):
    carriers = group(instance, 0, instance.carriers)
    return [instance.sizes[carriers == each].tolist() for each in range(instance.carriers)]


def test_h1_groups_the_worked_example():
    assert groups(one_family([9, 8, 7, 5, 4, 3, 2, 1], 3)) == [[3, 2, 1], [7, 5, 4], [9, 8]]


def test_h1_packs_whatever_can_be_packed():
    rng = np.random.default_rng(1)
    for _ in range(150):
        sizes = rng.integers(1, 10, 11).tolist()
        fewest = one_family(sizes, 11, 12).fewest[0]
        found = groups(one_family(sizes, min(fewest + rng.integers(2), 11), 12))
        assert all(0 < sum(each) <= 12 for each in found) and sorted(sum(found, [])) == sorted(sizes)
        assert (np.diff([np.mean(each) for each in found]) >= 0).all()


@pytest.mark.parametrize("seed", range(20))
def test_the_default_is_optimal_on_tiny_instances_and_nothing_is_below(seed):
    instance = exact.tiny_instance(seed)
    optimum = exact.optimum(instance)
    assert (
        instance.lower_bound
        <= optimum
        == ge.solve(instance, max_evaluations=100_000).objectives["total_completion"]
    )
    for name in ("h1", "de", "hiwo-de", "hiwo-det", "hiwo-detl", "ga"):
        assert ge.solve(instance, name, max_evaluations=1500).objectives["total_completion"] >= optimum


def test_hiwo_scores_all_weeds_in_one_batch_and_groups_each_count_once(monkeypatch):
    instance, batches, grouped, decode = ge.load("mopj-7x50"), [], [], Engine.decode
    monkeypatch.setattr(
        Engine,
        "decode",
        lambda self, rows, **how: (batches.append(len(rows[0])), decode(self, rows, **how))[1],
    )
    monkeypatch.setattr(hiwo, "group", lambda shop, *key: (grouped.append(key), group(shop, *key))[1])
    search = hiwo.HiwoDetl(
        Run(Engine(instance, "numba"), Budget(), 1, False),
        hiwo.HiwoDetl.Parameters(generations=4, most_seeds=1),
    )
    search.start()
    search.step()
    assert batches == [200] * 10 and len(set(grouped)) == len(grouped)
    assert (search.weeds.sum(axis=1) == instance.carriers).all() and len(
        np.unique(search.weeds, axis=0)
    ) == len(search.weeds)
    # Theorem 2: each family's carriers stay in the order that H1 numbered them in.
    same_family = np.diff(search.families.repeat(20, axis=0)) == 0
    assert (np.diff(search.vectors.sequences.argsort(axis=1))[same_family] > 0).all()


@pytest.mark.parametrize(
    ("sizes", "carriers", "message"),
    [
        ([26, 1], 2, "capacity to at least 26"),
        ([13, 13, 13], 2, "3 would do .family 0 takes 3"),
        ([1, 2], 3, "at most 2"),
    ],
)
def test_an_instance_that_cannot_be_packed_says_what_would_work(sizes, carriers, message):
    with pytest.raises(ValueError, match=message):
        one_family(sizes, carriers)


def test_the_control_keeps_one_allocation_and_a_weeds_vectors_share_their_history():
    settings = HiwoDetl.Parameters(generations=5, one_allocation=True)
    search = HiwoDetl(Run(Engine(ge.load("mopj-7x50"), "numba"), Budget(), 1, False), settings)
    search.start()
    search.step()
    assert len(search.weeds) == 10 and len(np.unique(search.weeds, axis=0)) == 1
    before = search.vectors.places.copy()
    search._generation(1)
    shifts = (search.vectors.places - before).reshape(-1, 20, before.shape[1]).sum(axis=1)
    assert shifts.any() and np.array_equal(search.vectors.shifts, shifts.repeat(20, axis=0))
