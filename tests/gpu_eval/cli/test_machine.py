"""`doctor` and `bench`, on the test device."""

import json
import re
import shlex
import tomllib
from pathlib import Path

from tests.commands import run

ROOT = Path(__file__).parents[3]
BRIEFLY = "--population", 64, "--seconds", 0.2


def test_bench_drives_the_device_and_fails_on_a_wrong_kernel(device):
    found = json.loads(run("bench", "ta051", *BRIEFLY, "--json").stdout)
    assert [(row["backend"], row["input"]) for row in found["rows"]] == [
        ("cuda", "host"),
        ("cuda", "device"),
        ("numba", "host"),
        ("numpy", "host"),
    ]
    assert [(row["input"], row["agrees"]) for row in found["generations"]] == [
        ("host", True),
        ("host", True),
        ("device", True),
    ]
    assert [(row["backend"], row["seconds"]) for row in found["searches"]] == [("numba", 0.2), ("cuda", 0.2)]
    device.edit_source = lambda source: source.replace(": free_at[MACHINES - 1]", ": free_at[0]")
    assert "NO" in run("bench", "ta051", "--population", 9, code=1).stdout
    assert run("doctor", code=1).stdout.count("FAILED") == 1


def test_bench_says_when_no_gpu_took_part():
    last = run("bench", "ta001", "--backend", "numba", *BRIEFLY).stdout.splitlines()[-1]
    assert re.fullmatch(r"beam-ig on ta001 in 0.2 s: with the GPU, not run; without, makespan \d+ .*", last)


def test_the_notebook_installs_checks_and_times(device):
    cells = json.loads((ROOT / "examples/hosted_gpu.ipynb").read_text("utf-8"))["cells"]
    install, doctor, bench = (shlex.split(cell["source"][0]) for cell in cells if cell["cell_type"] == "code")
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    assert install[:2] == ["%pip", "install"] and re.search(r"\[(.*)\]", install[-1])[1] in extras
    assert doctor[0] == bench[0] == "!gpu-eval"
    checks = run(*doctor[1:]).stdout
    assert (checks.count("agrees with the reference"), checks.count("agrees with the CPU")) == (16, 2)
    assert {"score_rows", "advance_rows", "mingle_rows"} <= {each.kernel for each in device.launches}
    device.launches.clear()
    last = run(*bench[1:], *BRIEFLY).stdout.splitlines()[-1]
    assert re.fullmatch(
        r"adaptive on a user's .* with the GPU, makespan \d+ .*; without, makespan \d+ .*", last
    )
    assert any(each.kernel == "advance_rows" for each in device.launches)
