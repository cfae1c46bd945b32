"""What is frozen and fingerprinted, and whether a parameter gets a list or an array."""

import functools
import pickle
import sys
from collections import namedtuple
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

import gpu_eval as ge

ORDER, GENOME = ge.Permutation(3), [2, 0, 1]


def value(instance, backend="numba"):
    evaluator = ge.Evaluator(instance, backend)
    assert evaluator.backend == backend
    (values,) = evaluator.evaluate([GENOME]).values()
    return values[0]


def on_a_class():
    class Costs:
        LATE = 1

    return lambda order: Costs.LATE * order[0], functools.partial(setattr, Costs, "LATE")


def on_a_base_class_in_a_method():
    class Base:
        LATE = 1

    class Model(Base):
        def cost(self, order):
            return self.LATE * order[0]

    return Model().cost, functools.partial(setattr, Base, "LATE")


def in_settings():
    @dataclass(slots=True)
    class Settings:
        late: int = 1

    settings = Settings()
    return lambda order: settings.late * order[0], functools.partial(setattr, settings, "late")


def in_a_list_of_arrays():
    rows = [np.ones(2, int), np.ones(3, int)]
    return lambda order: rows[1][2] * order[0], rows[1].fill


def in_a_function_within_data():
    rates = {"late": 1}
    rules = SimpleNamespace(price=namedtuple("Rule", "of")(lambda job: rates["late"] * job))
    return lambda order: rules.price.of(order[0]), functools.partial(rates.__setitem__, "late")


@pytest.mark.parametrize(
    "make",
    [on_a_class, on_a_base_class_in_a_method, in_settings, in_a_list_of_arrays, in_a_function_within_data],
)
@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_sweep_scores_each_value_under_its_own_fingerprint(make, backend):
    (function, change), instances = make(), []
    for late in (1, 10, 1):
        change(late)
        instances.append(ge.Custom(function, order=ORDER))
    change(99)
    first, second, third = (each.fingerprint for each in instances)
    assert [value(each, backend) for each in instances] == [2, 20, 2] and first == third != second


def test_a_module_that_the_function_imports_is_frozen_with_it(tmp_path, monkeypatch):
    def cost(order):
        import plant_rates
        from plant_rates import price as priced

        return priced(order[0]) + plant_rates.BASE

    (tmp_path / "plant_rates.py").write_text("RATE, BASE = 3, 100\ndef price(job):\n    return RATE * job\n")
    monkeypatch.syspath_prepend(tmp_path)
    first = ge.Custom(cost, order=ORDER)
    sys.modules["plant_rates"].RATE = 4
    second = ge.Custom(cost, order=ORDER)
    del sys.modules["plant_rates"]
    (tmp_path / "plant_rates.py").unlink()
    assert [value(first), value(first, "numpy"), value(pickle.loads(pickle.dumps(second)))] == [106, 106, 108]
    assert first.fingerprint != second.fingerprint


def annotated_list(order: list[int]):
    return sum(order * 2) + len(order * 2)


def annotated_array(order: np.ndarray):
    return sum(order * 2) + len(order * 2)


def used_as_a_list(order):
    return order.index(1) + len(order + order)


def used_as_an_array(order):
    return order.sum() + len(order + order)


def joined_with_a_written_list(order):
    return len([0] + order)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("function", "wanted"),
    [
        (annotated_list, 12),
        (annotated_array, 9),
        (used_as_a_list, 8),
        (used_as_an_array, 6),
        (joined_with_a_written_list, 4),
    ],
)
def test_an_annotation_or_the_use_decides_between_list_and_array(backend, function, wanted):
    assert value(ge.Custom(function, order=ORDER), backend) == wanted


def sometimes_empty(order: list):
    return max(order * int(order[1] < 2))


def sometimes_too_long(order):
    tour = [0] + order
    return [5, 6, 7, 8][len(tour) - (order[1] < 2)]


@pytest.mark.parametrize(("function", "wanted"), [(sometimes_empty, 2), (sometimes_too_long, 8)])
def test_a_list_stays_one_though_it_raises_for_genomes_on_which_an_array_would_not(backend, function, wanted):
    evaluator = ge.Evaluator(ge.Custom(function, order=ORDER), backend)
    assert evaluator.evaluate([GENOME])[function.__name__].tolist() == [wanted]
    with pytest.raises(ValueError, match="row 0: .*Error"):
        evaluator.evaluate([[0, 2, 1]])


def test_where_both_readings_run_and_differ_it_stays_an_array_with_a_warning():
    def doubled(order):
        return len(order * 2)

    with pytest.warns(UserWarning, match=r"order \* 2.*annotate it as `order: list`"):
        assert value(ge.Custom(doubled, order=ORDER)) == 3


def test_a_slice_of_a_list_is_a_copy(backend):
    def remaining(order, times):
        left = times[:]
        left[order[0]] = 0
        return sum(left) * 100 + sum(times)

    assert value(ge.Custom(remaining, order=ORDER, times=[1, 2, 4]), backend) == 307
