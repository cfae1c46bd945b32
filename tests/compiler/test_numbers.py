"""Plain Python is the reference for the CPU's machine code and for the PTX."""

import math

import numpy as np
import pytest

import gpu_eval as ge
from compiler.frontend.arguments import flatten
from compiler.frontend.translation import translate
from cpu_fallback.rows import score
from examples.custom import assignment, tardiness
from tests.compiler.numeric_programs import generated
from tests.shops import table

DATA = np.array([[5, -3, 8, 0, 2], [1, 7, -4, 6, 9]])
REALS = np.random.default_rng(1).normal(0, 1e3, 700)
WEIGHTS, PAIR = np.arange(5.0), (2, 3)


def outcomes(instance, backend, count):
    evaluator, found = ge.Evaluator(instance, backend), []
    for genome in zip(*evaluator.random_population(count, seed=1), strict=True):
        try:
            found.append(
                table(evaluator.evaluate(*(genes[None].astype(np.uint8) for genes in genome))).tolist()
            )
        except ValueError as error:
            found.append(str(error))
    return found


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.optimised
def test_generated_programs_agree_to_the_bit_and_fail_alike(compiled, seed, tmp_path):
    instance = generated(seed, tmp_path)
    assert not instance.faults
    assert outcomes(instance, compiled, 12) == outcomes(instance, "numpy", 12)


def sums_in_numpys_order(order, reals=REALS):
    total = reals[order[0] :].sum() + reals[: 130 + order[1]].sum() + reals[::-3].sum()
    return total + sum(reals[: order[2] + 20]) + np.sum(reals[: order[3]])


def rolling_rows(order, data):
    last, kept = np.zeros(5), np.ones(5)
    for job in order:
        row = np.zeros(5)  # The last two are still in use.
        for at in range(5):
            row[at] = last[at - 1] + 2 * kept[at] + data[0, job]
        kept, last = last, row
    return last[0] + 3 * kept[1]


def lists(order, data):
    shared, apart, mixed = [[0] * 5] * 2, [[at * job for at in range(3)] for job in order], [math.inf] * 5
    shared[0][order[0]], mixed[order[1]] = 7, 2
    part = apart[1][1:]
    part[0] += 100
    return (
        shared[1][2] + apart[1][1] + part[0] + data[1, min(mixed)] + mixed.index(2) + [4, 5.5][order[0] % 2]
    )


def unbound_until_found(order, data):
    least = math.inf
    for job in order:
        if data[0, job] < least:
            least, best = data[0, job], job
        if job == 2:
            break
    return best + data[1, least % 5]


def truth_values(order, data):
    either = (order[0] > 1) + (order[1] > 1)  # NumPy adds these as `or`.
    return (
        either * 10 + (int(order[0]) > 1) + (int(order[1]) > 1) + sum(data[0, job] > 0 for job in order) * 100
    )


def either_genes_or_a_copy(order):
    if order[0] > 2:
        order = order.copy()
        order[1] = -300
    return order[1]


def closures_and_constants(order):
    def weight(job):
        return WEIGHTS[job] * PAIR[job % 2] + offset

    offset = order[0]
    return (
        max(weight(job) for job in order[:2])
        + (lambda a: a // -2)(order[4])
        + ((order[0], 1) < (2, order[1]))
    )


def sized_by_the_data_and_the_genes(order, data):
    room = np.ones(abs(data.sum()) + 50 * order[0], np.int64)
    return room.sum() + len([0] * order[1])


def library(order):
    return (
        math.exp(order[0] / 3)
        + math.log(order[1] + 1.5)
        + (order[2] + 0.5) ** 1.7
        + 2.0 ** -order[3]
        + 10**-2
    )


def bind(function, **more):
    data = {"data": DATA} if "data" in function.__code__.co_varnames[: function.__code__.co_argcount] else {}
    return ge.Custom(function, order=ge.Permutation(5), **data, **more)


@pytest.mark.parametrize(
    "function",
    [
        sums_in_numpys_order,
        rolling_rows,
        lists,
        unbound_until_found,
        truth_values,
        either_genes_or_a_copy,
        closures_and_constants,
        sized_by_the_data_and_the_genes,
        library,
    ],
)
def test_pythons_meaning_is_kept(compiled, function):
    instance = bind(function)
    assert not instance.faults
    population = ge.Evaluator(instance, "numpy").random_population(130, seed=1)
    found, wanted = (
        table(ge.Evaluator(instance, each).evaluate(*population)) for each in (compiled, "numpy")
    )
    np.testing.assert_allclose(found, wanted, rtol=1e-14 if function is library else 0)
    assert len(np.unique(wanted)) > 1


def test_only_the_checks_that_could_fail_are_kept():
    def checks(instance):
        given = (
            instance.analysis.decoder,
            (np.zeros((1, 6), np.uint8),),
            np.zeros((1, 1), np.int64),
            None,
            np.True_,
        )
        blocks = translate(score, flatten(given, [], False)).blocks.values()
        return [each.detail for block in blocks for each in block if each.name == "fits"]

    for most, kept in ((99, []), (10**5, ["add"])):
        assert checks(assignment.assignment(*np.full((2, 6, 6), most))) == kept
    assert checks(tardiness.instance) == ["mul", "add"]
    assert checks(tardiness.instance.replace(times=[2**40] * 6)) == ["add", "sub", "mul", "add"]


def out_of_range(order, data):
    return data[0, order[0] * order[1] * order[2] // 24 * 5]  # Here


def below_range(order, data):
    return data[0][-1 - order[0] * order[1] * order[2] // 24 * 5]  # Here


def by_zero(order, data):
    return 5 // (order[0] * order[1] * order[2] - 24)  # Here


def zero_by_zero(order, data):
    return 0.0 / (order[0] * order[1] * order[2] - 24)  # Here


def writes_genes(order, data):
    if order[0] * order[1] * order[2] == 24:
        order[0] = 0  # Here
    return 1


def clear(row):
    row[:] = 0  # Here


def writes_data(order, data):
    if order[0] * order[1] * order[2] == 24:
        clear(data[1])
    return 1


def overflows(order, data):
    return order[0] * order[1] * order[2] // 24 * 2**62 * 5  # Here


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (out_of_range, "IndexError"),
        (below_range, "IndexError"),
        (by_zero, "division by zero"),
        (zero_by_zero, "division by zero"),
        (writes_genes, "cannot be written"),
        (writes_data, "cannot be written"),
        (overflows, "overflow"),
    ],
)
def test_a_failure_names_the_line_and_the_row(backend, function, cause):
    rows, message = (
        [[0, 1, 2, 3, 4]] * 70 + [[4, 3, 2, 1, 0]] * 2,
        rf"test_numbers\.py, line \d+ \(`.*# Here`\): .*{cause}",
    )
    with pytest.raises(ValueError, match=f"^row 70: .*{message}"):
        ge.Evaluator(bind(function), backend).evaluate(rows, check=False)
    for algorithm in ("adaptive", "ga") * (function is out_of_range):
        with pytest.raises(IndexError, match=rf"^row \d+: .*{message}"):
            ge.solve(bind(function), algorithm, max_evaluations=3000, backend=backend)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda order: math.inf - math.inf * (order[0] + 1), "gives NaN"),
        (lambda order: 1 if order[0] else None, "returns None|None on"),
    ],
)
def test_nan_and_nothing_are_errors(backend, function, cause):
    with pytest.raises(ValueError, match=cause):
        ge.Evaluator(bind(function), backend).evaluate([[0, 1, 2, 3, 4]])
