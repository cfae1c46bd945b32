"""One suite for every backend."""

import csv
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpu_eval as ge
from tests.shops import EXAMPLES, ODD, USUAL, flow_shop, reentrant_shop, shop, table


@pytest.mark.parametrize("name", ODD)
@pytest.mark.optimised
def test_backends_agree_with_the_reference_to_the_bit(backend, name):
    instance = shop(name)
    evaluator, reference = ge.Evaluator(instance, backend), ge.Evaluator(instance, "numpy")
    population = evaluator.random_population(161, seed=1)
    wanted = table(reference.evaluate(*population))
    for count, check in ((0, True), (1, True), (33, True), (161, False)):
        found = evaluator.evaluate(*(vector[:count] for vector in population), check=check)
        assert table(found).tobytes() == wanted[:count].tobytes()
        assert found[instance.objectives[0]].shape == (count, 2)[: 1 + instance.intervals]
    if instance.detail:
        few = [vector[:9] for vector in population]
        assert np.array_equal(*(getattr(each, instance.detail.name)(*few) for each in (evaluator, reference)))


@pytest.mark.parametrize("name", ODD)
def test_schedules_pass_the_checker_and_have_the_batch_values(name):
    evaluator = ge.Evaluator(shop(name), "numpy")
    population = evaluator.random_population(6, seed=2)
    values = evaluator.evaluate(*population)
    for row, genome in enumerate(zip(*population, strict=True)):
        schedule = evaluator.schedule(*genome)
        assert ge.check(schedule) == []
        assert schedule.objectives == {key: column[row].tolist() for key, column in values.items()}
        assert np.all(schedule.values[: 1 + shop(name).intervals] >= np.array(shop(name).lower_bound) - 1e-9)


@pytest.mark.parametrize(
    "name", ["fjsp_resources", "mopj_small", "reentrant_table2", "reentrant_maintenance"]
)
def test_worked_examples(backend, name):
    evaluator = ge.Evaluator(ge.load(EXAMPLES / f"{name}.json"), backend)
    tolerance = 1e-9 if name == "reentrant_maintenance" else 0
    for case in json.loads((EXAMPLES / f"{name}.expected.json").read_text()):
        values = evaluator.evaluate(*([genes] for genes in case["genome"].values()))
        for key, wanted in case["objectives"].items():
            np.testing.assert_allclose(values[key][0], wanted, rtol=tolerance)
        rows = {
            (row.get("job"), row.get("operation")): row
            for row in evaluator.schedule(*case["genome"].values()).operations
        }
        for wanted in case.get("operations", []):
            for key, value in wanted.items():
                np.testing.assert_allclose(
                    rows[wanted["job"], wanted["operation"]][key], value, rtol=tolerance
                )


def test_published_taillard_permutations_score_exactly(backend, data):
    with (data / "flowshop/taillard_solutions.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 120
    for row in rows:
        sequence = list(map(int, row["permutation"].split()))
        assert ge.Evaluator(ge.load(row["name"]), backend).evaluate([sequence])["makespan"] == [
            int(row["makespan"])
        ]


@pytest.mark.bounds
@pytest.mark.parametrize(("jobs", "machines"), [(2, 2), (31, 4), (32, 3), (70, 4), (133, 2)])
def test_each_insertion_equals_a_full_evaluation(backend, jobs, machines):
    instance = flow_shop(jobs, machines)
    evaluator = ge.Evaluator(instance, backend)
    (sequences,) = evaluator.random_population(2, seed=3)
    for sequence, found in zip(sequences, evaluator.insertions(sequences), strict=True):
        moved = [np.insert(np.delete(sequence, a), b, sequence[a]) for a in range(jobs) for b in range(jobs)]
        assert np.array_equal(
            found.ravel(), ge.Evaluator(instance, "numpy").evaluate(moved, check=False)["makespan"]
        )


@pytest.mark.bounds
def test_the_insertions_of_many_sequences_equal_the_reference():
    for jobs, machines in ((1, 1), (2, 9), (3, 2), (4, 1), (5, 8), (16, 3), (17, 9), (33, 2), (50, 20)):
        instance = flow_shop(jobs, machines)
        tuned, plain = (ge.Evaluator(instance, backend) for backend in ("numba", "numpy"))
        (sequences,) = tuned.random_population(2 * 32 + 3, seed=3)
        assert np.array_equal(tuned.insertions(sequences), plain.insertions(sequences))


def test_carriers_of_two_families_or_long_times_are_decoded_truly(backend):
    def family(unit_time):
        return {"unit_time": unit_time, "setup": 0, "adjust_time": 0, "adjust_after": 1, "orders": [2, 3]}

    evaluator = ge.Evaluator(ge.MultiOrderShop(9, 3, [family(1), family(2**33), family(1)]), backend)
    assert table(evaluator.evaluate([[0, 1, 2]], [[0, 0, 1, 1, 2, 2]])).tolist() == [[40 + 20 * 2**33]]
    for carriers in ([0, 1, 0, 1, 2, 2], [0, 1, 2, 2, 0, 1]):
        with pytest.raises(ValueError, match="row 0: carrier"):
            evaluator.evaluate([[0, 1, 2]], [carriers])


@pytest.mark.parametrize("total", [2**16 - 1, 2**16, 2**32 - 1, 2**32, 2**61 + 1])
def test_makespans_at_the_edge_of_a_lane_are_exact(backend, total):
    evaluator = ge.Evaluator(ge.FlowShop([[total - 3], [1], [2]]), backend)
    assert evaluator.evaluate([[2, 0, 1]])["makespan"].tolist() == [total]
    assert (evaluator.insertions([[2, 0, 1]]) == total).all()


@pytest.mark.parametrize("name", USUAL)
def test_any_integer_type_order_or_stride_is_taken_and_left_alone(backend, name):
    evaluator = ge.Evaluator(shop(name), backend)
    population = evaluator.random_population(40, seed=4)
    wanted = table(evaluator.evaluate(*population))
    forms = [
        *(
            lambda rows, kind=kind: rows.astype(kind)
            for kind in (np.int8, np.uint16, np.int64, np.uint64, ">i4")
        ),
        np.asfortranarray,
        lambda rows: rows.repeat(2, axis=1)[:, ::2],
        lambda rows: rows[::-1].copy()[::-1],
        lambda rows: np.broadcast_to(rows, rows.shape),
        np.ndarray.tolist,
    ]
    for form in forms:
        given = [form(vector) for vector in population]
        assert np.array_equal(table(evaluator.evaluate(*given)), wanted)
        assert all(np.array_equal(*pair) for pair in zip(given, population, strict=True))


@pytest.mark.parametrize("name", USUAL)
def test_the_first_bad_row_is_named_and_unchecked_rows_harm_no_other(backend, name):
    instance, rng = shop(name), np.random.default_rng(5)
    evaluator = ge.Evaluator(instance, backend)
    population = evaluator.random_population(70, seed=5)
    wanted = table(evaluator.evaluate(*population))
    for index, vector in enumerate(instance.genome):
        for gene in (-1, vector.values, 2**32, 2**16, -(2**63), *rng.integers(vector.values, size=12)):
            broken = [rows.astype(np.int64) for rows in population]
            broken[index][[37, 66], rng.integers(vector.length)] = gene
            bad = [row for row in (37, 66) if instance.fault(*(rows[row] for rows in broken))]
            if bad:
                with pytest.raises(ValueError, match=f"^row {bad[0]}: (sequence|machines|carrier)"):
                    evaluator.evaluate(*broken)
            else:
                evaluator.evaluate(*broken)
            found = table(evaluator.evaluate(*broken, check=False))
            assert np.array_equal(np.delete(found, [37, 66], 0), np.delete(wanted, [37, 66], 0))


@pytest.mark.bounds
@pytest.mark.parametrize("name", [*USUAL, "flowshop-9x60", "fjsp-many-units"])
def test_nonsense_stays_in_bounds_without_checks_and_is_refused_with_them(backend, name):
    instance, rng = shop(name), np.random.default_rng(6)
    evaluator = ge.Evaluator(instance, backend)
    for low, high in ((-(2**31), 2**31), (0, None), (-1, None)):
        junk = [
            np.full((35, v.length), v.values - 1)
            if low == -1
            else rng.integers(low, high or v.values, (35, v.length))
            for v in instance.genome
        ]
        for call in [evaluator.evaluate] + (
            [getattr(evaluator, instance.detail.name)] if instance.detail else []
        ):
            assert len(call(*junk, check=False)) in (35, len(instance.objectives))
            with pytest.raises(ValueError, match="^row 0"):
                call(*junk)


@pytest.mark.parametrize(
    ("carriers", "cause"),
    [
        ([2, 2, 1, 1, 1, 0, 0, 4, 4, 3, 3], "carrier 4 is mixed"),
        ([2, 2, 1, 1, 1, 0, 0, 0, 3, 3, 3], "carrier 4 is empty"),
        ([2, 2, 2, 2, 2, 2, 1, 0, 4, 3, 3], "carrier 2 is overfull"),
    ],
)
def test_a_badly_packed_carrier_is_invalid(backend, carriers, cause):
    with pytest.raises(ValueError, match=f"row 0: {cause}"):
        ge.Evaluator(ge.load(EXAMPLES / "mopj_small.json"), backend).evaluate([range(5)], [carriers])


@pytest.mark.parametrize(
    ("vectors", "message"),
    [
        ([[0, 1, 2]], "put a single genome in a list"),
        ([[[0, 1]]], r"shape \(genomes, 3\)"),
        ([[[0, 1, 2], [0, 1]]], "row 1"),
        ([[[0.0, 1.5, 2.0]]], "must hold integers"),
        ([[[1, 2, 3]]], "count from 1"),
        ([[[0, 1, 2]]] * 2, "has 1 vector"),
    ],
)
def test_a_population_of_the_wrong_form_is_explained(vectors, message):
    with pytest.raises(ValueError, match=message):
        ge.Evaluator(flow_shop(3, 2), "numpy").evaluate(*vectors)


def test_an_overflow_is_an_error_and_never_a_nan(backend):
    evaluator = ge.Evaluator(reentrant_shop(13, deterioration=1e200), backend)
    population = evaluator.random_population(3, seed=1)
    with pytest.raises(ValueError, match="row 0: the schedule overflows"):
        evaluator.evaluate(*population, check=False)
    with pytest.raises(ValueError, match="overflows"):
        evaluator.schedule(population[0][0])


def test_threads_share_an_evaluator_and_a_large_batch(backend):
    evaluator = ge.Evaluator(shop("flowshop-50x20"), backend, threads=3)
    (sequences,) = evaluator.random_population(40_000 if backend == "numba" else 900, seed=7)
    wanted = ge.Evaluator(evaluator.instance, "numpy").evaluate(sequences)["makespan"]
    with ThreadPoolExecutor(4) as pool:
        for shift, found in enumerate(
            pool.map(lambda shift: evaluator.evaluate(sequences[shift:]), range(8))
        ):
            assert np.array_equal(found["makespan"], wanted[shift:])
    sequences[[-300, -1], 0] = 50
    with pytest.raises(ValueError, match=f"row {len(sequences) - 300}:"):
        evaluator.evaluate(sequences)


def test_an_evaluator_can_be_sent_to_another_process():
    copy = pickle.loads(pickle.dumps(ge.Evaluator(ge.FlowShop([[3, 2], [1, 4]]), "numpy")))
    assert (copy.backend, copy.evaluate([[0, 1]])["makespan"].tolist()) == ("numpy", [9])
