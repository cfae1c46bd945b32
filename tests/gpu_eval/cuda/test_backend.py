"""The CUDA backend: compiled by NVRTC, and run on a GPU or on the test device."""

import gc
import json
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import gpu_eval as ge
from algorithms import evolution
from gpu_eval.cuda import decoder, pipeline
from gpu_eval.cuda.offline import compile_for
from gpu_eval.cuda.program import SHARED_BYTES, Program
from gpu_eval.diagnosis import program
from tests.commands import run
from tests.device import DeviceFault
from tests.shops import ODD, USUAL, flow_shop, shop, table


@pytest.fixture
def real_cupy():
    return pytest.importorskip("cupy", reason="CuPy is not installed")


def reference(instance, count, seed=1):
    evaluator = ge.Evaluator(instance, "numpy")
    population = evaluator.random_population(count, seed)
    return population, table(evaluator.evaluate(*population))


@pytest.mark.parametrize("architecture", [60, 70, 75, 80, 90, 120])
@pytest.mark.parametrize("name", [*USUAL, "flowshop-9x60", "fjsp-64-bit"])
def test_kernels_compile_and_do_not_spill(real_cupy, name, architecture):
    instance = shop(name)
    for detailed in [False, True][: 1 + bool(instance.detail)]:
        genes = [np.int64] * 2 if detailed else instance.gene_types
        usage = compile_for(
            program(instance, detailed, architecture).source(genes, check=not detailed), architecture
        )
        assert usage.registers > 0 and (usage.spilled_bytes == 0 or architecture < 75)


@pytest.mark.parametrize(("machines", "longest"), [(5, 99), (10, 999), (20, 99), (20, 10**9)])
@pytest.mark.parametrize("detailed", [False, True])
def test_flow_shop_state_stays_in_registers(real_cupy, machines, longest, detailed):
    source = program(flow_shop(500, machines, longest), detailed).source([np.int32], check=True)
    assert compile_for(source, 80)[1:3] == (0, 0)


def test_a_compile_error_carries_the_log(real_cupy):
    with pytest.raises(RuntimeError, match="nonsense"):
        compile_for("nonsense", 80)


@pytest.mark.parametrize("name", [name for name in ODD if getattr(shop(name), "is_plain", True)])
def test_every_layout_fits_shared_memory(name):
    assert all(program(shop(name), detailed).shared_bytes <= SHARED_BYTES for detailed in (False, True))


@pytest.mark.parametrize("name", USUAL)
@pytest.mark.parametrize(("block", "shared"), [(32, SHARED_BYTES), (64, 4400), (256, 48 << 10)])
def test_any_block_size_thread_order_and_memory_placement(device, monkeypatch, name, block, shared):
    monkeypatch.setattr(decoder, "Program", lambda *given: Program(*given, block=block))
    monkeypatch.setattr("gpu_eval.cuda.program.SHARED_BYTES", shared)
    instance = shop(name)
    population, wanted = reference(instance, block + 3)
    evaluator = ge.Evaluator(instance, "cuda")
    for device.backward in (False, True):
        assert np.array_equal(table(evaluator.evaluate(*population)), wanted)
        if instance.problem == "flowshop":
            assert np.array_equal(
                *(each.insertions(population[0][:2]) for each in (evaluator, ge.Evaluator(instance, "numpy")))
            )


def without_barrier(number):
    def edit(source):
        parts = source.split("__syncthreads();")
        return "__syncthreads();".join(
            [*parts[:number], parts[number] + parts[number + 1], *parts[number + 2 :]]
        )

    return edit


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (
            lambda source: source.replace("warp + row < present", "warp + row <= present"),
            "load out of bounds in global",
        ),
        (
            lambda source: source.replace("if (row >= count)", "if (row > count)"),
            "store out of bounds in global",
        ),
        (without_barrier(0), "race in shared memory: write after read"),
        (without_barrier(1), "race in shared memory|load out of bounds in shared"),
        (
            lambda source: source.replace("stage_tables(tables);", "if (ROW >= count) return;"),
            "divergent barrier",
        ),
        (
            lambda source: source.replace("int64 first_row,", "int first_row,"),
            "argument 3 is i8, and the kernel takes i4",
        ),
        (
            lambda source: source.replace("signed long long value_type", "double value_type"),
            r"is \*i8, and the kernel takes \*f8",
        ),
    ],
    ids=["load", "store", "first barrier", "second barrier", "early return", "number's type", "array's type"],
)
def test_a_fault_put_into_a_kernel_is_found(device, edit, fault):
    device.edit_source = edit
    with pytest.raises(DeviceFault, match=fault):
        ge.Evaluator(shop("flowshop-50x20"), "cuda").evaluate(*reference(shop("flowshop-50x20"), 100)[0])


def launched(device):
    """The device and the rows of each launch of a decoder."""
    return [(each.device, each.numbers[0]) for each in device.launches if each.kernel == "decode"]


def test_chunks_alternate_between_two_lanes_and_keep_their_rows(device, monkeypatch):
    monkeypatch.setattr(pipeline, "_PINNED_BYTES", 58 * 99)
    population, wanted = reference(shop("flowshop-50x20"), 450)
    evaluator = ge.Evaluator(shop("flowshop-50x20"), "cuda")
    queued = []
    device.on_launch = lambda: queued.append(len(device.launches))
    assert np.array_equal(table(evaluator.evaluate(*population)), wanted)
    assert [rows for _, rows in launched(device)] == [100, 100, 100, 100, 50]
    assert queued[0] == 2  # The second chunk was sent before anything waited for the first.
    population[0][[250, 399], 0] = -1
    with pytest.raises(ValueError, match="row 250"):
        evaluator.evaluate(*population)


def test_running_out_of_memory_halves_the_chunk(device):
    population, wanted = reference(shop("flowshop-50x20"), 1000)
    gc.collect()
    device.memory = device.used(0) + 20_000
    assert np.array_equal(table(ge.Evaluator(shop("flowshop-50x20"), "cuda").evaluate(*population)), wanted)
    assert device.counts["refusals"] == 3 and launched(device)[0] == (0, 125)
    gc.collect()
    device.memory = device.used(0) + len(program(shop("flowshop-50x20"), False).tables()) + 10
    with pytest.raises(MemoryError, match="no room for one genome"):
        ge.Evaluator(shop("flowshop-50x20"), "cuda").evaluate(*population)


def test_devices_share_a_batch(device):
    population, wanted = reference(shop("fjsp-resources"), 601)
    evaluator = ge.Evaluator(shop("fjsp-resources"), devices=[1, 0])
    assert np.array_equal(table(evaluator.evaluate(*population)), wanted)
    assert sorted(launched(device)) == [(0, 300), (1, 301)]
    population[1][600, 0] = 99
    with pytest.raises(ValueError, match="row 600"):
        evaluator.evaluate(*population)
    with pytest.raises(ValueError, match="below 2"):
        ge.Evaluator(shop("fjsp-resources"), devices=[2])


@pytest.mark.parametrize("name", [*USUAL, "flowshop-decimal"])
def test_device_arrays_go_in_and_come_out(cupy, name):
    instance = shop(name)
    population, wanted = reference(instance, 9)
    evaluator = ge.Evaluator(instance, "cuda")
    strided = [cupy.asarray(rows.astype(np.int64).repeat(2, axis=1))[:, ::2] for rows in population]
    found = evaluator.evaluate(*strided)
    assert np.array_equal(np.column_stack([column.get() for column in found.values()]), wanted)
    assert len(evaluator.evaluate(*(rows[:0] for rows in strided))[instance.objectives[0]]) == 0
    if instance.detail:
        detail = getattr(ge.Evaluator(instance, "numpy"), instance.detail.name)(*population)
        assert np.array_equal(getattr(evaluator, instance.detail.name)(*strided).get(), detail)
    broken = [rows.astype(np.int64) for rows in population]
    broken[0][4, 0] += 2**32
    with pytest.raises(ValueError, match="row 4: sequence"):
        evaluator.evaluate(*map(cupy.asarray, broken))


def test_another_librarys_array_never_visits_the_host(device, cupy):
    population, wanted = reference(shop("flowshop-50x20"), 9)
    with cupy.cuda.Device(1):
        rows = cupy.asarray(population[0])
    tensor = SimpleNamespace(__dlpack_device__=rows.__dlpack_device__, __dlpack__=rows.__dlpack__)
    found = ge.Evaluator(shop("flowshop-50x20"), "cuda").evaluate(tensor, check=False)["makespan"]
    assert (device.counts["bytes down"], launched(device), found.device.id) == (0, [(1, 9)], 1)
    assert np.array_equal(found.get(), wanted[:, 0])


@pytest.mark.parametrize("name", [*USUAL, "flowshop-decimal"])
@pytest.mark.parametrize(("peer_access", "check"), [(False, True), (True, False)])
def test_arrays_of_a_device_that_is_not_current_are_worked_on_there(device, cupy, name, peer_access, check):
    instance, device.peer_access = shop(name), peer_access
    population, wanted = reference(instance, 9)
    with cupy.cuda.Device(1):
        given = [cupy.asarray(rows) for rows in population]
    evaluator = ge.Evaluator(instance, "cuda")
    found = evaluator.evaluate(*given, check=check)
    assert np.array_equal(np.column_stack([column.get() for column in found.values()]), wanted)
    if instance.detail:
        detail = getattr(ge.Evaluator(instance, "numpy"), instance.detail.name)(*population)
        assert np.array_equal(getattr(evaluator, instance.detail.name)(*given, check=check).get(), detail)
    assert {each.device for each in device.launches} == {1} and cupy.cuda.runtime.getDevice() == 0


@pytest.mark.parametrize("name", [*USUAL, "flowshop-decimal"])
def test_without_checks_nothing_waits_for_the_device(device, cupy, name):
    evaluator, given = ge.Evaluator(shop(name), "cuda"), list(map(cupy.asarray, reference(shop(name), 9)[0]))
    evaluator.evaluate(*given, check=False)  # The first call uploads the tables.
    device.counts.clear()
    evaluator.evaluate(*given, check=False)
    assert not device.counts


@pytest.mark.parametrize("room", [0, 20_000])
def test_running_out_of_pinned_memory_only_costs_time(device, room):
    population, wanted = reference(shop("flowshop-50x20"), 1000)
    device.pinned_memory = device.used(None) + room
    assert np.array_equal(table(ge.Evaluator(shop("flowshop-50x20"), "cuda").evaluate(*population)), wanted)
    assert device.counts["refusals"]


def test_growing_batches_and_new_evaluators_strand_no_memory(device, cupy):
    pool, (sequences,) = cupy.cuda.MemoryPool(), reference(shop("flowshop-50x20"), 1000)[0]
    cupy.cuda.set_allocator(pool.malloc)
    for _ in range(3):
        evaluator = ge.Evaluator(shop("flowshop-50x20"), "cuda")
        for count in range(900, 1000, 10):
            evaluator.evaluate(sequences[:count])
    assert pool.total_bytes() < 3 * pool.used_bytes() and device.counts["streams"] <= 2


def test_the_command_solves_on_the_device_as_on_the_cpu(cupy):
    words = "solve", "ta051", "--algorithm", "ga", "--max-iterations", 5, "--json", "--backend"
    on_device, on_host = (json.loads(run(*words, backend).stdout) for backend in ("cuda", "numpy"))
    assert on_device["backend"] == "cuda" and on_device["solutions"] == on_host["solutions"]


def test_auto_takes_cuda_only_if_it_agrees_with_the_reference(device):
    assert ge.Evaluator(shop("flowshop-50x20")).backend == "cuda"
    device.edit_source = lambda source: source.replace(
        ": free_at[MACHINES - 1]", ": free_at[MACHINES - 1] + 1"
    )
    with pytest.warns(UserWarning, match="self-check: row 0 gives"):
        assert ge.Evaluator(shop("flowshop-50x20")).backend == "numba"


def test_asking_for_cuda_without_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(ValueError, match=r"pip install 'gpu-eval\[cuda12\]'"):
        ge.Evaluator(shop("flowshop-1x1"), "cuda")
    assert ge.Evaluator(shop("flowshop-1x1")).backend == "numba"


def test_children_are_made_while_the_last_ones_are_scored(device, monkeypatch):
    made, overlapped, select = threading.Semaphore(0), [], evolution.tournament

    def tournament(*arguments):
        if arguments[-1]:  # Any slice but a generation's first.
            made.release()
        return select(*arguments)

    def first_launch_of_the_generation():
        if not overlapped:
            overlapped.append(made.acquire(timeout=20))

    monkeypatch.setattr(evolution, "tournament", tournament)
    arm = lambda *_: setattr(device, "on_launch", first_launch_of_the_generation)  # noqa: E731
    ge.solve(
        shop("flowshop-50x20"),
        "ga",
        parameters={"population": 3000, "resident": False},
        max_iterations=1,
        backend="cuda",
        progress=arm,
    )
    assert overlapped == [True]
