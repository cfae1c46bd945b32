"""Warm starts, ending a run from `progress`, larger budgets, and runs that must not be lost."""

import errno
import os
import threading
import time

import numpy as np
import pytest

import gpu_eval as ge
from compiler.runtime import compilation, quotas
from gpu_eval.problems import searches
from instances import files
from tests.commands import finish, run, start
from tests.gpu_eval.searching.test_solve import EVERY, SHOPS, outcome, solve


@pytest.mark.parametrize(("name", "algorithm"), EVERY)
def test_a_warm_start_is_never_worse_or_is_refused(name, algorithm):
    instance = SHOPS[name]
    good = solve(instance, "ga", max_iterations=8, seed=5)
    if not searches(instance.problem).algorithms[algorithm].search.warm_starts:
        with pytest.raises(
            ValueError, match=f"{algorithm} cannot start from given solutions; choose from .*ga"
        ):
            solve(instance, algorithm, initial=good)
        return
    for budget in (1, 900):
        result = solve(instance, algorithm, initial=good, max_evaluations=budget)
        assert (
            result.history[0][::2] == (0, good.history[-1][2])
            and result.history[-1][2] <= good.history[-1][2]
        )


def test_the_search_goes_on_from_what_it_is_given():
    instance = ge.load("ta051")
    good = ge.solve(instance, "neh")
    assert ge.solve(instance, "ga", initial=good, max_iterations=15).front[0, 0] < good.front[0, 0]
    assert ge.solve(instance, "ga", max_iterations=15).front[0, 0] > good.front[0, 0]


@pytest.mark.parametrize("name", ["flowshop-50x20", "fjsp-plain"])
def test_initial_takes_any_form(name, tmp_path):
    instance = SHOPS[name]
    good = ge.solve(instance, max_iterations=1)
    good.save(tmp_path / "good.json")
    vectors = tuple(good.genome.values())
    forms = [
        good.schedules(instance)[0],
        good.genome,
        [good, good],
        good.population(instance),
        tmp_path / "good.json",
    ]
    for form in [*forms, vectors if len(vectors) > 1 else np.array(vectors[0])]:
        assert ge.solve(instance, "ga", initial=form, max_evaluations=1).genome == good.genome
    with pytest.raises(ValueError, match="initial: row 0: sequence repeats 0"):
        ge.solve(instance, initial=good.genome | {"sequence": [0] * len(vectors[0])})


def test_initial_on_the_command_line(tmp_path):
    ge.solve(ge.load("ta001"), "neh").save(tmp_path / "neh.json")
    assert (
        "1286"
        in run(
            "solve", "ta001", "-a", "ga", "--max-evaluations", 1, "--initial", tmp_path / "neh.json"
        ).stdout
    )


def test_progress_can_end_the_run_and_a_checkpoint_then_goes_on(tmp_path):
    answers, given = iter([None, False, True, ge.STOP]), {"max_iterations": 9, "checkpoint": tmp_path / "run"}
    result = solve(SHOPS["flowshop-50x20"], "ga", progress=lambda *_: next(answers), **given)
    assert (result.stopped, result.iterations) == ("requested", 3)
    assert outcome(solve(SHOPS["flowshop-50x20"], "ga", **given)) == outcome(
        solve(SHOPS["flowshop-50x20"], "ga", max_iterations=9)
    )


@pytest.mark.parametrize(
    ("name", "algorithm"),
    [
        ("flowshop-50x20", "ga"),
        ("flowshop-50x20", "ts-block1"),
        ("reentrant-13", "nsga2"),
        ("reentrant-13", "idwsa"),
    ],
)
@pytest.mark.parametrize(
    ("key", "limits"), [("max_iterations", (0, 3, 12)), ("max_evaluations", (20, 333, 2222, 5555))]
)
def test_a_larger_budget_goes_on_exactly(tmp_path, name, algorithm, key, limits):
    for limit in limits:
        shares = []
        result = solve(
            SHOPS[name],
            algorithm,
            checkpoint=tmp_path / "run",
            progress=lambda share, _, shares=shares: shares.append(share),
            **{key: limit},
        )
    assert outcome(result) == outcome(solve(SHOPS[name], algorithm, **{key: limit})) and shares[0] > 0.1 * (
        algorithm != "ts-block1"
    )
    with pytest.raises(ValueError, match="raise its limits"):
        solve(SHOPS[name], algorithm, checkpoint=tmp_path / "run", **{key: limit - 1})


def test_more_time_never_gives_less(tmp_path):
    first, second = (
        ge.solve(ge.load("ta051"), time_limit=limit, checkpoint=tmp_path / "run") for limit in (0.2, 0.21)
    )
    assert second.front[0, 0] <= first.front[0, 0] and second.seconds >= 0.21


def test_a_full_disk_at_a_checkpoint_costs_a_warning(tmp_path, monkeypatch):
    def fill(*_):
        monkeypatch.setattr(
            os, "fsync", lambda _: (_ for _ in ()).throw(OSError(errno.ENOSPC, "No space left"))
        )

    with pytest.warns(UserWarning, match="not saved: No space left"):
        assert (
            solve(
                SHOPS["flowshop-50x20"], "ga", max_iterations=3, checkpoint=tmp_path / "run", progress=fill
            ).iterations
            == 3
        )


@pytest.mark.parametrize("where", ["gpu_eval.files.results.check", "gpu_eval.cli.display.print_fields"])
def test_a_result_is_saved_before_it_is_checked_or_printed(tmp_path, monkeypatch, where):
    def fail(*_):
        raise KeyboardInterrupt if "check" in where else BrokenPipeError(errno.EPIPE, "")

    monkeypatch.setattr(where, fail)
    printed = run("solve", "ta001", "-a", "neh", "--out", tmp_path, code=None)
    assert (
        ge.load_result(tmp_path / "result.json").objectives == {"makespan": 1286}
        and "feasible" not in printed.output
    )


def test_another_threads_compiling_does_not_stop_a_runs_clock():
    release = threading.Event()

    def compile_for_ever():
        with compilation.running():
            release.wait(60)

    (other := threading.Thread(target=compile_for_ever)).start()
    try:
        assert (
            solve(SHOPS["flowshop-50x20"], "ga", time_limit=0.05).stopped == "time_limit" and other.is_alive()
        )
    finally:
        release.set()


def test_what_a_run_imports_is_off_its_clock(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("import time\ntime.sleep(0.3)")
    monkeypatch.syspath_prepend(tmp_path)

    def late(run):
        __import__("slow_to_import")
        run.score(run.random(1))

    result = ge.solve(ge.load("ta001"), late)
    assert result.compile_seconds >= 0.3 and result.seconds < result.compile_seconds


def test_compiling_after_the_search_is_reported(monkeypatch):
    from gpu_eval.scoring.engine import Engine

    def slow(*given, decode=Engine.decode, **named):
        with compilation.running():
            time.sleep(0.2)
        return decode(*given, **named)

    monkeypatch.setattr(Engine, "decode", slow)
    assert ge.solve(ge.load("ta001"), "neh").compile_seconds >= 0.2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_that_is_forked_during_a_compilation_can_compile():
    script = """
import os, threading, time, gpu_eval as ge
from numba.core.compiler_lock import global_compiler_lock
evaluator, holding = ge.Evaluator(ge.load("ta001"), "numba"), threading.Event()
def compiling():
    with global_compiler_lock:
        holding.set(), time.sleep(0.3)
threading.Thread(target=compiling).start(), holding.wait()
if os.fork():
    raise SystemExit(os.wait()[1])
print(evaluator.evaluate([range(20)])["makespan"][0], flush=True), os._exit(0)
"""
    assert finish(start("-c", script))[0].split() == ["1448"]


def test_without_numbas_compiler_scoring_falls_back_and_searching_says_why():
    script = (
        "import gpu_eval as ge; print(ge.Evaluator(ge.load('ta001')).backend); ge.solve(ge.load('ta001'))"
    )
    out, errors = finish(start("-c", script, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}), 1)
    assert out.split() == ["numpy"] and "NUMBA_DISABLE_JIT turns off" in errors


@pytest.mark.parametrize("module", ["click", "numpy", "numba"])
def test_ctrl_c_during_start_up_prints_no_traceback(module):
    script = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def hook(event, given):
    if event == "import" and given[0].startswith("{module}."):
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(hook)
sys.argv[1:] = ["solve", "ta001"]
from gpu_eval.__main__ import run
run()
"""
    assert finish(start("-c", script), 130)[1] == "Interrupted.\n"


@pytest.mark.parametrize("algorithm", ["ipso", "ipso-multi", "mopso"])
def test_a_huge_swarm_is_refused_at_once(algorithm):
    with pytest.raises(ValueError, match="needs .* MB"):
        ge.solve(SHOPS["fjsp-plain"], algorithm, population=10**9)


@pytest.mark.parametrize(
    "tree",
    [
        {
            "": "0::/job/step",
            "job/cpu.max": "150000 100000",
            "job/step/cpu.max": "max 100000",
            "job/memory.max": "900",
            "job/memory.stat": "anon 100\nfile 700",
        },
        {
            "": "3:cpu,cpuacct:/a/b\n2:memory:/gone",
            "cpu,cpuacct/a/cpu.cfs_quota_us": "3",
            "cpu,cpuacct/a/cpu.cfs_period_us": "2",
            "cpu,cpuacct/cpu.cfs_quota_us": "-1",
            "memory/memory.limit_in_bytes": "800",
        },
    ],
)
def test_limits_of_nested_control_groups(tmp_path, tree):
    for name, text in tree.items():
        files.write(tmp_path / (f"sys/fs/cgroup/{name}" if name else "proc/self/cgroup"), text)
    assert (quotas.cpus(tmp_path), quotas.free_memory(tmp_path)) == (1.5, 800)


def test_notebooks_show_names_as_text_and_a_schedule_draws_itself():
    from matplotlib.figure import Figure

    instance = ge.FlowShop(
        [[3, 2], [1, 4]],
        job_names=["<b>$a_", "b$"],
        machine_names=["$\\saw$", "<i>"],
        due=[4, 9],
        breaks=[[[1, 2]], []],
    )
    result = ge.solve(instance.renamed("<script>"), "ga", max_iterations=1)
    (schedule,) = result.schedules(instance)
    for shown in (instance, result, schedule):
        assert "<table>" in (page := shown._repr_html_()) and not any(
            tag in page for tag in ("<script", "<i>", "<b>$")
        )
    axes = schedule.gantt(Figure().subplots(2)[1])
    axes.figure.draw_without_rendering()
    assert [each.get_text() for each in axes.get_yticklabels()] == ["$\\saw$", "<i>", "due dates"]
    assert [each.get_text() for each in axes.get_legend().get_texts()] == ["break", "late job"]
