import csv
import errno
import multiprocessing
import os
import shutil
import signal
import socket
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from filelock import FileLock

from gpu_eval.experiments import local, task
from gpu_eval.experiments.plan import read_plan
from gpu_eval.experiments.store import Store
from instances import files
from tests.commands import HUNG, ROOT, finish, run, start, wait_until
from tests.instances.reading.test_readers import fuzzed

IS_POSIX = os.name == "posix"
PLAN = """
instances = ["ta051..ta052"]
algorithms = [{ name = "ga", label = "GA", parameters = { population = [20, 40] } }]
seeds = 2
max_evaluations = 200
"""
LONGER = PLAN.replace("seeds = 2", "seeds = 10").replace("200", "8000")


@pytest.fixture
def plan(tmp_path):
    def write(text=PLAN):
        (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
        return tmp_path / "plan.toml"

    return write


def rows(folder):
    with (folder / "runs.csv").open(encoding="utf-8-sig") as file:
        return [
            [row[key] for key in ("instance", "algorithm", "seed", "status", "makespan", "evaluations")]
            for row in csv.DictReader(file)
        ]


def stored(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("runs/*.json")}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "plan.toml").write_text(LONGER)
    run("experiment", folder / "plan.toml", "--out", folder)
    return rows(folder)


def test_a_plan_expands_ranges_patterns_grids_and_time_by_size(plan, tmp_path):
    (tmp_path / "data").mkdir()
    for name in "ab":
        (tmp_path / f"data/{name}.txt").write_text("3 2\n1 2\n3 4\n5 6\n")
    text = 'instances = ["ta009..ta010", "data/*.txt"]\n'
    text += 'algorithms = ["default", { name = "ga", tournament = [2, 3] }]\n'
    read = read_plan(plan(text + "seeds = [7, 9]\n[budget]\nms_per_cell = 30"))
    assert list(read.instances) == ["ta009", "ta010", "a", "b"]
    assert list(read.design.algorithms) == ["default", "ga tournament=2", "ga tournament=3"]
    assert read.task(next(read.design.runs())).arguments["time_limit"] == 3
    assert run("experiment", tmp_path / "plan.toml", "--dry-run").stdout.endswith(
        "b  ga tournament=3  seed 9\n24 runs\n"
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "seed", "Did you mean 'seeds'"),
        ("max_evaluations", "max_evaluation", "Did you mean 'max_evaluations'"),
        ("label", "lable", "algorithms[0]: unknown key 'lable'. Did you mean 'label'"),
        ("population", "populaton", "Did you mean 'population'"),
        ("40]", "1]", "parameters.population"),
        ("40]", "20]", "is taken"),
        ('"ga"', '"ipso"', "unknown flowshop algorithm"),
        ("ta052", "ta152", "unknown built-in instance"),
        ("ta051..ta052", "*.dat", "nothing matches"),
        ("= 2\n", "= 999999999\n", "beyond the limit"),
        ("= 2\n", "= \n", "line 4"),
    ],
)
def test_the_whole_plan_is_validated_before_anything_runs(plan, tmp_path, old, new, message):
    assert (
        message in run("experiment", plan(PLAN.replace(old, new)), "--out", tmp_path / "out", code=2).stderr
    )
    assert not (tmp_path / "out").exists()


def test_a_damaged_plan_never_gives_a_traceback(plan, rounds=200):
    path, rng = plan(), np.random.default_rng(1)
    for _ in range(rounds):
        path.write_bytes(fuzzed(PLAN.encode(), rng))
        result = run("experiment", path, "--dry-run", code=None)
        assert result.exit_code == 0 or "plan.toml" in result.stderr


def test_a_plan_may_grow_but_not_change(plan, tmp_path):
    out, shop = tmp_path / "out", tmp_path / "shop.txt"
    shop.write_text("3 2\n1 2\n3 4\n5 6\n")
    run("experiment", plan(), "--out", out)
    before, grown = stored(out), PLAN.replace('"ta051', '"shop.txt", "ta051')
    assert "8 were there, 4 done now" in run("experiment", plan(grown), "--out", out).stdout
    assert before.items() <= stored(out).items()
    assert (
        "budget of algorithm GA"
        in run("experiment", plan(grown.replace("200", "300")), "--out", out, code=2).stderr
    )
    shop.write_text("3 2\n1 2\n3 4\n5 7\n")
    assert "instance shop changed" in run("experiment", plan(grown), "--out", out, code=2).stderr


def test_a_second_launch_is_turned_away(plan, tmp_path):
    with FileLock(tmp_path / ".lock"):
        assert "another launch" in run("experiment", plan(), "--out", tmp_path, code=2).stderr
    assert not stored(tmp_path)


def test_a_failed_run_is_recorded_and_tried_again(plan, tmp_path, monkeypatch):
    solve = task.solve
    with monkeypatch.context() as patch:
        patch.setattr(
            task, "solve", lambda instance, seed, **rest: solve(instance, seed=1 // (seed - 1), **rest)
        )
        assert "ZeroDivisionError" in run("experiment", plan(), "--out", tmp_path, code=1).stderr
    assert [row[3] for row in rows(tmp_path)] == ["failed", "ok"] * 4
    assert "4 runs failed" in run("report", tmp_path).stderr
    assert "4 were there, 4 done now, 0 failed" in run("experiment", plan(), "--out", tmp_path).stdout


def test_a_full_disk_loses_nothing(plan, tmp_path, monkeypatch, unbroken):
    def fsync(_):
        if len(stored(tmp_path)) >= 5:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(files.os, "fsync", fsync)
        assert "No space left" in run("experiment", plan(LONGER), "--out", tmp_path, code=2).stderr
    assert "5 were there" in run("experiment", plan(LONGER), "--out", tmp_path).stdout
    assert rows(tmp_path) == unbroken and not list(tmp_path.rglob("*.tmp"))


@pytest.mark.parametrize(("how", "workers"), [("killed", 2), *[("interrupted", 1)] * IS_POSIX])
def test_a_killed_launch_goes_on_to_the_same_results(plan, tmp_path, unbroken, how, workers):
    words = "experiment", plan(LONGER), "--out", tmp_path, "--workers", workers
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL) if IS_POSIX else None
    process = start("-m", "gpu_eval", *words, preexec_fn=heed)
    wait_until(lambda: len(stored(tmp_path)) >= 3)
    process.kill() if how == "killed" else process.send_signal(signal.SIGINT)
    # The pipes only close once the workers are gone too.
    finish(process, 130 if how == "interrupted" else -9 if IS_POSIX else 1)
    before = stored(tmp_path)
    assert len(before) < 40
    run(*words)
    assert rows(tmp_path) == unbroken and before.items() <= stored(tmp_path).items()


def test_a_dead_worker_costs_one_run(plan, monkeypatch):
    monkeypatch.setattr(local, "cores", lambda: 2)
    read, outcomes = read_plan(plan(LONGER)), []
    for _, outcome in local.execute([read.task(each) for each in read.design.runs()], 2):
        if not outcomes:
            multiprocessing.active_children()[0].kill()
        outcomes.append(outcome)
    assert len(outcomes) == 40 and [each for each in outcomes if isinstance(each, str)] == [
        f"the worker process died with exit code {-9 if IS_POSIX else -15}"
    ]


def test_workers_get_a_gpu_each_and_no_more_than_the_cores(device, monkeypatch):
    monkeypatch.setattr(local, "cores", lambda: 3)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,6")
    assert (local.assign(None, "auto"), local.assign(2, "numba")) == (["4", "6"], ["", ""])
    with pytest.warns(UserWarning, match="only 3 cores"):
        assert local.assign(8, "auto") == ["4", "6", ""]
    with pytest.raises(ValueError, match="a GPU for each worker"):
        local.assign(3, "cuda")


def test_a_cluster_outlives_a_worker_and_takes_a_users_code(plan, tmp_path, unbroken, monkeypatch):
    pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address, quiet = (
        f"tcp://127.0.0.1:{port}",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    # Dask's own deadlines would end a worker that is only slow.
    env = os.environ | {
        "DASK_LOGGING__DISTRIBUTED": "error",
        "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": f"{HUNG}s",
    }
    env |= {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": f"{HUNG}s"}
    monkeypatch.setattr("gpu_eval.experiments.cluster._CONNECT_SECONDS", HUNG)
    cluster = [start("-m", "distributed.cli.dask_scheduler", *quiet, "--port", port, env=env)]
    cluster += [
        start("-m", "distributed.cli.dask_worker", address, *quiet, "--nthreads", 1, "--no-nanny", env=env)
        for _ in range(2)
    ]
    try:
        from distributed import Client

        with Client(address, timeout=HUNG) as client:
            client.wait_for_workers(2)
        add = Store.add

        def add_and_kill(*given):
            add(*given)
            if len(stored(tmp_path)) == 3:
                cluster[-1].kill()

        with mock.patch.object(Store, "add", add_and_kill):
            run("experiment", plan(LONGER), "--out", tmp_path, "--scheduler", address)
        assert cluster[-1].wait(HUNG)
        # The workers cannot import these files.
        model = shutil.copy(ROOT / "examples/custom/project.py", tmp_path / "mine.py")
        (tmp_path / "own.py").write_text(
            "from random import randrange\n"
            "def keep(child):\n    assert randrange(1) == 0\n"
            "def own(run):\n    run.score(run.apply(keep, run.random(9)))\n"
        )
        mine = plan(f'instances = ["{model.name}"]\nalgorithms = ["ga", "own.py:own"]\nmax_iterations = 1')
        for name, where in (("there", ["--scheduler", address]), ("here", [])):
            run("experiment", mine, "--out", tmp_path / name, *where)
        assert len(rows(tmp_path / "here")) == 2 and rows(tmp_path / "there") == rows(tmp_path / "here")
    finally:
        for process in cluster:
            process.kill()
            process.communicate()
    assert rows(tmp_path) == unbroken


def test_a_locked_table_and_a_file_system_without_locks_end_nothing(tmp_path, monkeypatch):
    def refuse(*_):
        raise NotImplementedError

    def replace(source, target, replace=Path.replace):
        if target.name == "runs.csv":
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr("filelock.FileLock._acquire", refuse)
    monkeypatch.setattr(Path, "replace", replace)
    (tmp_path / "plan.toml").write_text('instances = ["ta001..ta002"]\nalgorithms = ["neh"]')
    with warnings.catch_warnings(action="default"):
        printed = run("experiment", tmp_path / "plan.toml", "--out", tmp_path / "out")
    assert (
        "2 done now" in printed.stdout
        and "cannot be locked" in printed.stderr
        and "out of date" in printed.stderr
    )
