"""Kernels that are translated from Python: the length of their launches, and their shared memory."""

import ctypes
from types import SimpleNamespace

import numpy as np
import pytest

import gpu_eval as ge
from benchmarks import kernels, models
from compiler.runtime import cuda, devices, pace
from gpu_eval import sample_model
from gpu_eval.cuda.offline import compile_for
from gpu_eval.diagnosis import scoring_source
from tests.shops import table


def slow(order, turns):
    total = 0
    for turn in range(turns[0]):
        total = (total * 31 + order[turn % len(order)]) % 1000
    return total


def swapping(child):
    order = child.order
    for turn in range(300):
        order[0], order[turn % 6] = order[turn % 6], order[0]


def apply_once(run):
    run.score(run.apply(swapping, run.random(3000)))


SLOW = ge.Custom(slow, order=ge.Permutation(6), turns=np.array([100]))
POPULATION = ge.Evaluator(SLOW, "numpy").random_population(3000, seed=1)
TASKS = {
    "host arrays": lambda _: ge.Evaluator(SLOW, "cuda").evaluate(*POPULATION),
    "device arrays": lambda cupy: ge.Evaluator(SLOW, "cuda").evaluate(cupy.asarray(POPULATION[0])),
    "an operator": lambda _: ge.solve(SLOW, apply_once, backend="cuda"),
    "walkers": lambda _: ge.solve(SLOW, backend="cuda", parameters={"walkers": 3000}, max_evaluations=6000),
}


@pytest.mark.parametrize("task", TASKS)
def test_launches_begin_small_and_grow_only_as_far_as_the_clock_allows(device, cupy, task):
    TASKS[task](cupy)
    longest = max(device.ran, key=lambda each: each.instructions)
    quick = [each.numbers[0] for each in device.launches if each.kernel == longest.kernel]
    assert quick[0] <= cuda.BLOCK and max(quick) > 1000
    device.reset()
    device.seconds_an_instruction = 4 / longest.instructions  # A display would end that launch.
    TASKS[task](cupy)
    seconds = [each.seconds for each in device.ran if each.kernel == longest.kernel]
    assert pace.SECONDS / 2 < max(seconds) < 2 * pace.SECONDS


def test_launches_shrink_when_rows_become_slow(device):
    evaluator = ge.Evaluator(SLOW, "cuda")
    evaluator.evaluate(*POPULATION)
    device.seconds_an_instruction = 1 / max(each.instructions for each in device.ran)
    evaluator.evaluate(*POPULATION)
    device.ran.clear()
    evaluator.evaluate(*POPULATION)
    assert max(each.seconds for each in device.ran) < 2 * pace.SECONDS


def loads(order, weights, scale):
    sums, pairs = [0] * 4, [(0, 0.5)] * 2
    for at, job in enumerate(order):
        sums[at % 4] += weights[job] * scale[0] * (job if at == 0 else 1)
        pairs[at % 2] = sums[job % 4], at / 3
    return sums[0] - sums[3] + pairs[1][0] + pairs[0][1]


@pytest.mark.parametrize("scale", [1, -250, 10**4, 10**9])
@pytest.mark.parametrize("check", [True, False])
def test_integers_in_shared_memory_widen_when_they_must(cupy, scale, check):
    weights = np.array([3, -128, 127, 9, 1, 0, 17, 5])
    instance = ge.Custom(loads, order=ge.Permutation(8), weights=weights, scale=np.array([scale]))
    population = (reference := ge.Evaluator(instance, "numpy")).random_population(200, seed=1)
    wanted = table(reference.evaluate(*population))[:, 0]
    assert np.array_equal(
        table(ge.Evaluator(instance, "cuda").evaluate(*population, check=check))[:, 0], wanted
    )
    (found,) = ge.Evaluator(instance, "cuda").evaluate(cupy.asarray(population[0]), check=check).values()
    assert np.array_equal(found.get(), wanted)


def rare(order):
    seen = [0, 0]
    for at, job in enumerate(order):
        seen[at % 2] += 40_000 if at == job > 0 and order[at - 1] == at - 1 else job
    return -seen[0]


def test_walkers_that_meet_a_wide_integer_go_on_as_on_the_cpu(cupy):
    instance = ge.Custom(rare, order=ge.Permutation(40))
    given = {"parameters": {"walkers": 70}, "max_evaluations": 7000}
    on_device, on_host = (ge.solve(instance, backend=backend, **given) for backend in ("cuda", "numba"))
    assert on_device.solutions == on_host.solutions and on_host.front[0, 0] < -40_000


def test_shared_memory_halves_the_global_accesses_of_a_job_shop(device):
    model = models.shop_model(models.appending, ge.generate("fjsp", jobs=15, machines=10))
    without, with_it = (next(kernels.translated_kernels(model, each))[2] for each in (0, cuda.SHARED_BYTES))
    assert with_it < without / 2


@pytest.mark.parametrize("architecture", [60, 70, 75, 80, 120])
def test_a_users_decoder_compiles_for_every_card_with_few_registers(architecture):
    pytest.importorskip("cupy")
    usage = compile_for(scoring_source(sample_model.job_shop(), False), architecture)
    assert usage.registers <= (64 if architecture < 100 else 80) and usage.spilled_bytes == 0


@pytest.mark.parametrize(
    ("version", "cards", "extra"),
    [
        (13_000, [60], "cuda12"),
        (13_010, [89, 70], "cuda12"),
        (13_000, [75], "cuda13"),
        (12_040, [90], "cuda12"),
    ],
)
def test_the_advice_names_the_extra_that_fits_the_card(monkeypatch, version, cards, extra):
    def answering(answer):
        return lambda pointer, *given: setattr(pointer.contents, "value", answer(*given))

    driver = SimpleNamespace(
        cuInit=lambda _: 0,
        cuDriverGetVersion=answering(lambda: version),
        cuDeviceGetCount=answering(lambda: len(cards)),
        cuDeviceGet=answering(lambda number: number),
        cuDeviceGetAttribute=answering(lambda attribute, card: divmod(cards[card], 10)[attribute - 75]),
    )
    monkeypatch.setattr(ctypes, "CDLL", lambda _: driver)
    assert f"[{extra}]' (for sm_{min(cards)}" in devices.how_to_install()
    library = SimpleNamespace(get_build_version=lambda: 13_000, getDeviceCount=lambda: 1)
    monkeypatch.setattr(
        devices, "cupy", lambda: SimpleNamespace(cuda=SimpleNamespace(driver=library, runtime=library))
    )
    assert ("uninstall cupy-cuda13x" in (devices.missing() or "")) == (extra == "cuda12")
