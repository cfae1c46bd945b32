"""What stays on the device: populations and the tabu search's neighbourhood; and when `auto` goes
there.
"""

import math
import signal

import numpy as np
import pytest

import gpu_eval as ge
from examples.custom import energy, job_shop
from gpu_eval.scoring import load_balancing
from tests.gpu_eval.searching.test_solve import outcome, stop_at
from tests.shops import flow_shop, shop, table

SHOPS = {name: shop(name) for name in ("flowshop-50x20", "fjsp-resources", "reentrant-13", "mopj-17x150")}
SHOPS |= {"job shop": job_shop.instance, "energy": energy.instance}


def both(instance, algorithm, **given):
    return [outcome(ge.solve(instance, algorithm, backend=backend, **given)) for backend in ("cuda", "numba")]


def moved(device):
    return device.counts["bytes up"] + device.counts["bytes down"]


@pytest.mark.parametrize("name", SHOPS)
def test_resident_and_streamed_populations_give_the_cpus_result(cupy, name):
    algorithm = "nsga2" if len(SHOPS[name].objectives) > 1 else "ga"
    for resident in (True, False):
        on_device, on_host = both(
            SHOPS[name], algorithm, parameters={"population": 70, "resident": resident}, max_iterations=4
        )
        assert on_device == on_host


@pytest.mark.parametrize("algorithm", ["ga", "nsga2"])
def test_only_values_cross_the_bus(device, algorithm):
    totals = []
    instance, count = shop("flowshop-50x20" if algorithm == "ga" else "fjsp-plain"), 600
    ge.solve(
        instance,
        algorithm,
        population=count,
        max_iterations=3,
        backend="cuda",
        progress=lambda *_: totals.append(moved(device)),
    )
    assert (totals[-1] - totals[-2]) / count < (32 if algorithm == "ga" else 48)


def test_a_population_too_large_for_the_device_is_streamed(device):
    wanted = outcome(
        ge.solve(shop("flowshop-50x20"), "ga", population=900, max_iterations=2, backend="numba")
    )
    device.memory = device.used(0) + 60_000
    with pytest.warns(UserWarning, match="is streamed"):
        assert (
            outcome(ge.solve(shop("flowshop-50x20"), "ga", population=900, max_iterations=2, backend="cuda"))
            == wanted
        )


@pytest.mark.parametrize(
    ("name", "algorithm"), [("flowshop-50x20", "ga"), ("energy", "nsga2"), ("job shop", "adaptive")]
)
def test_a_checkpoint_moves_between_backends(cupy, tmp_path, monkeypatch, name, algorithm):
    monkeypatch.setattr("algorithms.adaptive.team._GENES_A_ROUND", 50_000)
    given = {"max_iterations": 6, "parameters": {"walkers" if algorithm == "adaptive" else "population": 70}}
    wanted = outcome(ge.solve(SHOPS[name], algorithm, backend="numba", **given))
    for backend in ("cuda", "numba"):
        ge.solve(
            SHOPS[name],
            algorithm,
            backend=backend,
            checkpoint=tmp_path / "run",
            progress=stop_at(1, signal.SIGTERM),
            **given,
        )
    assert (
        outcome(ge.solve(SHOPS[name], algorithm, backend="cuda", checkpoint=tmp_path / "run", **given))
        == wanted
    )


@pytest.mark.parametrize("algorithm", ["ts-all", "ts-block1"])
@pytest.mark.parametrize("budget", [{"max_iterations": 25}, {"max_evaluations": 9000}])
def test_tabu_search_on_the_device_takes_the_same_moves(cupy, algorithm, budget):
    for instance in (flow_shop(70, 6), flow_shop(3, 5), flow_shop(12, 7, 3)):
        on_device, on_host = both(instance, algorithm, **{"max_iterations": 60} | budget)
        assert on_device == on_host


def test_one_neighbourhood_is_spread_over_blocks_and_one_move_comes_back(device):
    totals = []
    ge.solve(
        flow_shop(100, 20),
        "ts-all",
        max_iterations=2,
        backend="cuda",
        progress=lambda *_: totals.append(device.counts["bytes down"]),
    )
    assert 0 < totals[-1] - totals[-2] <= 64
    assert max(each.blocks for each in device.launches if "price" in each.kernel) > 1


@pytest.mark.parametrize("name", ["fjsp-resources", "energy"])
def test_operators_keep_device_arrays_there_and_agree_with_the_host(cupy, name):
    found = []
    for backend in ("cuda", "numba"):
        evaluator = ge.Evaluator(SHOPS[name], backend)
        operators, population = (
            ge.Operators(evaluator, seed=1),
            evaluator.random_population(40, seed=1, resident=True),
        )
        ranks = operators.rank(values := evaluator.evaluate(*population))
        children = operators.mutate(
            operators.crossover(population, operators.select(ranks, 40), operators.select(ranks, 40))
        )
        kept, values = operators.survive(30, (population, values), (children, evaluator.evaluate(*children)))
        arrays = [*population, ranks, *children, *kept, *values.values()]
        assert all(isinstance(each, cupy.ndarray) == (backend == "cuda") for each in arrays)
        found.append([cupy.asnumpy(each).tolist() for each in arrays])
    assert found[0] == found[1]
    assert np.array_equal(table(evaluator.evaluate(*kept)), table(values))


@pytest.mark.parametrize(
    ("jobs", "machines", "count"), [(50, 20, 300), (33, 7, 129), (64, 1, 1), (300, 3, 70)]
)
def test_two_genomes_share_a_register_on_sm_90(device, jobs, machines, count):
    instance = flow_shop(jobs, machines)
    (rows,), evaluator = (
        ge.Evaluator(instance, "numpy").random_population(count, seed=1),
        ge.Evaluator(instance, devices=[1]),
    )
    assert np.array_equal(
        table(evaluator.evaluate(rows)), table(ge.Evaluator(instance, "numpy").evaluate(rows))
    )
    assert device.launches[-1].blocks == math.ceil(count / 256)
    rows[-1, 0] = rows[-1, 1]
    with pytest.raises(ValueError, match=f"row {count - 1}:"):
        evaluator.evaluate(rows)


def test_the_break_even_batch_of_two_straight_lines():
    assert load_balancing.break_even([10, 110], [1, 11], [5, 5]) == 50
    assert (
        load_balancing.break_even([10, 110], [1, 11], [5, 16]),
        load_balancing.break_even([10, 110], [2, 9], [1, 1]),
    ) == (math.inf, 0)


def test_auto_sends_only_batches_that_pay_to_the_device(device, monkeypatch):
    monkeypatch.setattr(load_balancing, "_ENOUGH_SECONDS", 0)
    monkeypatch.setattr(load_balancing, "break_even", lambda *_: 100)
    evaluator = ge.Evaluator(shop("flowshop-50x20"))
    for count in (50, 100):
        device.launches.clear()
        evaluator.evaluate(*evaluator.random_population(count))
        assert len(device.launches) == count // 100
        result = ge.solve(shop("flowshop-50x20"), "ga", population=count, max_iterations=1)
        assert result.backend == ("numba", "cuda")[count // 100]


@pytest.mark.parametrize("kind", [np.uint8, np.int8, np.uint16, np.int16])
def test_narrow_genes_reach_the_decoder_as_they_are(monkeypatch, kind):
    from cpu_fallback.flowshop.tuned import Decoder

    seen, evaluator = [], ge.Evaluator(shop("flowshop-50x20"), "numba")
    rows = evaluator.random_population(9, seed=1)[0].astype(kind)
    monkeypatch.setattr(Decoder, "run", lambda self, genes, *_: seen.append(genes[0]) or -1)
    evaluator.evaluate(rows)
    assert np.shares_memory(seen[0], rows)


def test_a_negative_narrow_gene_is_not_taken_for_a_large_one(backend):
    rows = np.arange(200).astype(np.uint8).view(np.int8)[None]
    with pytest.raises(ValueError, match=r"sequence\[128\] is -128"):
        ge.Evaluator(flow_shop(200, 2), backend).evaluate(rows)
