"""Places that the package must work in."""

import multiprocessing
import os
import shutil
import subprocess
import time

import pytest

import gpu_eval as ge
from tests.commands import ROOT, finish, start

SCORE = "import gpu_eval as ge; e = ge.Evaluator(ge.load('mopj-7x50')); "
SCORE += "print(e.backend, e.evaluate(*e.random_population(1, 1))['total_completion'][0])"


def wanted(backend):
    evaluator = ge.Evaluator(ge.load("mopj-7x50"), "numpy")
    return f"{backend} {evaluator.evaluate(*evaluator.random_population(1, 1))['total_completion'][0]}\n"


def environment(**changes):
    return (
        os.environ
        | {"PYTHONPATH": str(ROOT), "CUDA_VISIBLE_DEVICES": ""}
        | {key: str(value) for key, value in changes.items()}
    )


def test_numpy_evaluates_where_numba_cannot_be_imported():
    blocked = "import sys; sys.modules['numba'] = sys.modules['cupy'] = None\n"
    assert finish(start("-c", blocked + SCORE))[0] == wanted("numpy")
    assert (
        "pip install numba"
        in finish(start("-c", blocked + "from gpu_eval.cli import main; main(['solve', 'ta001'])"), 2)[1]
    )


def test_help_imports_nothing_heavy():
    assert "numpy" not in finish(start("-X", "importtime", "-m", "gpu_eval", "--help"))[1]


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert finish(start("-c", SCORE, env=environment(GPU_EVAL_CACHE=tmp_path / "file" / "below")))[
        0
    ] == wanted("numba")


def test_two_processes_compile_together_and_a_damaged_cache_is_mended(tmp_path):
    words, env = (
        (
            "-c",
            "from compiler.runtime import compilation; compilation.announce_anywhere = True; " + SCORE,
        ),
        environment(GPU_EVAL_CACHE=tmp_path),
    )
    together = [finish(process)[1] for process in [start(*words, env=env) for _ in range(2)]]
    assert any("Compiling" in errors for errors in together)
    assert "Compiling" not in finish(start(*words, env=env))[1]
    (cached,) = tmp_path.glob("_decode*")
    cached.write_bytes(cached.read_bytes()[:-50] + bytes(50))
    assert "Compiling" in finish(start(*words, env=env))[1]


def test_a_change_in_an_imported_file_changes_a_kernels_cache_key(monkeypatch):
    from compiler.numba import cache
    from cpu_fallback.mopj import tuned

    before = cache.source_hash(tuned.__name__)
    monkeypatch.setitem(cache._sources, "compiler.numba.memory", ("changed", []))
    assert cache.source_hash(tuned.__name__) != before


def test_an_upgrade_under_a_live_process_leaves_no_old_code_in_the_cache(tmp_path):
    text = "from compiler.numba.jit import kernel\n@kernel\ndef value():\n    return {}\n"
    (tmp_path / "old.py").write_text(text.format(34481))
    upgrade = f"import old; open('old.py', 'w').write({text.format(34480)!r}); print(old.value())"
    options = {"cwd": tmp_path, "env": environment(GPU_EVAL_CACHE=tmp_path / "cache")}
    assert finish(start("-B", "-c", upgrade, **options))[0] == "34481\n"
    assert finish(start("-B", "-c", "import old; print(old.value())", **options))[0] == "34480\n"


@pytest.mark.parametrize(
    "change",
    ["del compiler.CompileResult._rebuild, compiler.CompileResult._reduce", "caching.NullCache.new = 1"],
)
def test_kernels_compile_without_the_cache_if_numbas_private_parts_change(tmp_path, change):
    (tmp_path / "own.py").write_text("from compiler.numba.jit import kernel\nvalue = kernel(lambda: 7)")
    program = f"from numba.core import caching, compiler; {change}; import own; print(own.value())"
    assert (
        finish(start("-c", program, cwd=tmp_path, env=environment(GPU_EVAL_CACHE=tmp_path / "cache")))[0]
        == "7\n"
    )
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_multiprocessing_after_threads_have_run(tmp_path, method):
    (tmp_path / "main.py").write_text(
        f"""
import multiprocessing, gpu_eval as ge
def work(evaluator):
    return int(evaluator.evaluate(*evaluator.random_population(30_000, 1))["makespan"].sum())
if __name__ == "__main__":
    evaluator = ge.Evaluator(ge.load("ta051"), "numba", threads=2)
    first = work(evaluator)
    with multiprocessing.get_context("{method}").Pool(2) as pool:
        print(pool.map(work, [evaluator] * 2) == [first] * 2)
"""
    )
    assert finish(start(tmp_path / "main.py", env=environment()))[0] == "True\n"


@pytest.mark.optimised
def test_narrower_vector_units_give_the_same_values():
    if "avx2" not in (
        shutil.which("lscpu") and subprocess.run("lscpu", capture_output=True, text=True).stdout or ""
    ):
        pytest.skip("needs a processor with AVX2")
    words = (
        "-m",
        "gpu_eval",
        "bench",
        "ta051",
        "rhfs-10x3x2",
        "--backend",
        "numba",
        "--population",
        99,
        "--seconds",
        0.1,
    )
    assert (
        finish(start(*words, env=environment(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")))[0].count(
            "yes"
        )
        == 4
    )


def test_cached_kernels_run_in_a_process_that_has_compiled_nothing(tmp_path):
    (tmp_path / "texts.py").write_text(
        "from compiler.numba.jit import kernel\n@kernel\ndef second(pair):\n    return pair[1]\n"
    )
    time.sleep(0.05)  # A file as new as the process is not trusted to be what Python read.
    script = "import gpu_eval as ge, texts; print(texts.second(('a', 7)))\n"
    script += "for name in ('ta001', 'fjsp-example', 'mopj-7x50'): ge.solve(ge.load(name), max_iterations=1)"
    for _ in range(2):
        assert (
            finish(start("-c", script, env=os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}))[
                0
            ].strip()
            == "7"
        )
