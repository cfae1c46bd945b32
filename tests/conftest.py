import gc
import importlib.util
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from compiler.runtime.devices import missing, plausible
from tests import device as test_device

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# LLVM's optimiser would take half of the time, so only the tests that are marked `optimised` use it.
os.environ.setdefault("GPU_EVAL_OPTIMISE", "0")

# Compilers make many lasting objects, which the collector would otherwise visit again and again.
gc.set_threshold(100_000)

# A process has CuPy on the real driver or on the test device, never both.
PRETENDED = bool(os.environ.get("GPU_EVAL_TEST_DEVICE") or not plausible()) and bool(
    importlib.util.find_spec("cupy")
)
if PRETENDED:
    test_device.install()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "device" in item.fixturenames:
            item.add_marker("device")


def pytest_sessionfinish():
    gc.collect()  # A device's arrays must be freed while the test device still exists.


@pytest.fixture(autouse=True)
def optimiser(request, monkeypatch):
    if request.node.get_closest_marker("optimised"):
        monkeypatch.delenv("GPU_EVAL_OPTIMISE")


@pytest.fixture
def device():
    """The test device, switched on. CuPy's pools are off, so that each array ends where its memory does."""
    if not PRETENDED:
        pytest.skip("needs the test device: CuPy, and either no GPU or GPU_EVAL_TEST_DEVICE=1")
    import cupy

    cupy.cuda.set_allocator(None)
    cupy.cuda.set_pinned_memory_allocator(None)
    test_device.machine.reset()
    yield test_device.machine
    if test_device.machine.allocations:
        gc.collect(1)
    test_device.machine.reset(devices=0)


@pytest.fixture
def cupy(request):
    """CuPy with a device: a real one if there is one."""
    if PRETENDED:
        request.getfixturevalue("device")
    elif cause := missing():
        pytest.skip(cause)
    return importlib.import_module("cupy")


@pytest.fixture(params=["numpy", "numba", "cuda"])
def backend(request):
    if request.param == "cuda":
        request.getfixturevalue("cupy")
    return request.param


@pytest.fixture(params=["numba", "cuda"])
def compiled(request):
    if request.param == "cuda":
        request.getfixturevalue("cupy")
    return request.param


@pytest.fixture(scope="session")
def data():
    root = Path(__file__).parents[1]
    for folder in (os.environ.get("GPU_EVAL_DATA"), root / "data", root.parent / "shared" / "data"):
        if folder and Path(folder, "flowshop/taillard_solutions.csv").exists():
            return Path(folder)
    return pytest.skip("the public instances are absent; see docs/benchmarks.md")
