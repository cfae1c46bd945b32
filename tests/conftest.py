import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gpu_eval.cuda.runtime import missing
from tests import standin

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def device(monkeypatch):
    """CUDA through the stand-in."""
    if not shutil.which("g++"):
        pytest.skip("g++ is needed to run kernels on the host")
    return standin.install(monkeypatch)


@pytest.fixture(params=["numpy", "numba", "cuda-on-host", pytest.param("cuda", marks=pytest.mark.gpu)])
def backend(request):
    if request.param == "cuda-on-host":
        request.getfixturevalue("device")
    elif request.param == "cuda" and missing():
        pytest.skip("no CUDA device")
    return request.param.removesuffix("-on-host")


@pytest.fixture(scope="session")
def data():
    root = Path(__file__).parents[1]
    for folder in (os.environ.get("GPU_EVAL_DATA"), root / "data", root.parent / "shared" / "data"):
        if folder and Path(folder, "flowshop/taillard_solutions.csv").exists():
            return Path(folder)
    return pytest.skip("the public instances are absent; see docs/benchmarks.md")
