"""Decoders as researchers write them, against plain Python on lists."""

import pickle
import warnings

import numpy as np
import pytest

import gpu_eval as ge
from tests.compiler import decoders
from tests.compiler.differential import compare
from tests.shops import table

pytestmark = pytest.mark.filterwarnings("error")
CASES = {name: case for name, *case in decoders.cases(ge, np.random.default_rng(1))}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.optimised
def test_a_decoder_compiles_and_gives_what_python_gives(backend, name):
    function, keywords = CASES[name]
    instance = ge.Custom(function, **keywords)
    evaluator = ge.Evaluator(instance, backend)
    population = evaluator.random_population(40, seed=2)
    data = {key: value for key, value in keywords.items() if key != "objectives"}
    wanted = [
        function(
            **data | {vector.name: genes.tolist() for vector, genes in zip(instance.genome, row, strict=True)}
        )
        for row in zip(*population, strict=True)
    ]
    assert evaluator.backend == backend
    assert table(evaluator.evaluate(*population)).tolist() == np.reshape(wanted, (40, -1)).tolist()


@pytest.mark.parametrize("name", CASES)
def test_a_pickle_keeps_the_fingerprint_and_still_compiles(name):
    function, keywords = CASES[name]
    instance = ge.Custom(function, **keywords)
    again = pickle.loads(pickle.dumps(instance))
    assert again.replace().fingerprint == instance.fingerprint and not again.faults


@pytest.mark.parametrize("name", ["first_fit_oven", "objects_as_state"])
def test_a_search_takes_the_same_path_on_every_backend(cupy, name):
    warnings.filterwarnings("ignore", ".*nearly idle")
    function, keywords = CASES[name]
    fronts = [
        ge.solve(
            ge.Custom(function, **keywords), max_evaluations=600, backend=each, parameters={"walkers": 4}
        ).front.tolist()
        for each in ("numpy", "numba", "cuda")
    ]
    assert fronts[0] == fronts[1] == fronts[2]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("first", [pytest.param(0, marks=pytest.mark.optimised), 8, 16, 24])
def test_generated_programs_agree_on_the_value_or_on_the_line_that_fails(cupy, first):
    found = [compare(seed, 3, seed % 4 == 0, seed % 4 == 0) for seed in range(first, first + 8)]
    assert sum(each.startswith("values") for each in found) >= 3
