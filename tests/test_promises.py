"""What a release promises: its exports, its stored files, and its manual.

The files in stored/ were written by the release that introduced their format. They never change.
"""

import doctest
import importlib
import json
import re
import shlex
import shutil

import pytest

import gpu_eval as ge
from gpu_eval.experiments.plan import read_plan
from tests.commands import ROOT, finish, run, start

STORED = ROOT / "tests/stored/format-1"
ADDED = ROOT / "tests/stored/terms-and-custom"
STUDIES = ROOT / "tests/stored/crowds-and-studies"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_export_is_there_and_in_the_manual():
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert all(getattr(ge, name).__doc__ and f"`{name}" in manual for name in ge.__all__)


@pytest.mark.parametrize("problem", ["flowshop", "fjsp", "reentrant", "mopj"])
def test_stored_instances_and_results_open_whole(problem):
    paths = STORED / f"{problem}.json", STORED / f"{problem}-result.json"
    instance, result = ge.load(paths[0]), ge.load_result(paths[1])
    for opened, path in zip((instance, result), paths, strict=True):
        assert json.loads(path.read_text()).items() <= opened.to_dict().items()
    assert result.fingerprint == instance.fingerprint and result.schedules(instance)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.checkpoint")), ids=lambda path: path.stem)
def test_a_stored_checkpoint_goes_on(tmp_path, path):
    problem, algorithm = path.stem.split("-", 1)
    instance, shares = ge.load(STORED / f"{problem}.json"), []
    result = ge.solve(
        instance,
        algorithm,
        max_iterations=3,
        parameters={"population": 8} if algorithm == "ga" else None,
        checkpoint=shutil.copy(path, tmp_path),
        progress=lambda share, _: shares.append(share),
    )
    assert shares[0] == 2 / 3 and result.iterations == 3 and result.schedules(instance)


@pytest.mark.parametrize("path", sorted(ADDED.glob("*.checkpoint")), ids=lambda path: path.stem)
def test_stored_runs_with_terms_or_a_users_model_open_and_go_on(tmp_path, path):
    name, algorithm = path.stem.split("-", 1)
    source = next(ADDED.glob(f"{name}.*"))
    instance, result, shares = ge.load(source), ge.load_result(path.with_suffix(".json")), []
    assert json.loads(path.with_suffix(".json").read_text()).items() <= result.to_dict().items()
    assert source.suffix == ".py" or json.loads(source.read_text()).items() <= instance.to_dict().items()
    assert result.fingerprint == instance.fingerprint and result.schedules(instance)
    further = ge.solve(
        instance,
        algorithm,
        max_iterations=3,
        checkpoint=shutil.copy(path, tmp_path),
        progress=lambda share, _: shares.append(share),
    )
    assert shares[0] >= 1 / 3 and further.front[0, 0] <= result.front[0, 0] and further.schedules(instance)


def test_what_an_incomplete_fingerprint_stored_opens_with_a_warning(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/class-constant", tmp_path / "stored")
    instance, result = ge.load(folder / "model.py"), ge.load_result(folder / "result.json")
    assert result.fingerprint != instance.fingerprint and result.schedules(instance)
    with pytest.warns(UserWarning, match="earlier fingerprint"):
        further = ge.solve(instance, max_iterations=3, checkpoint=folder / "model-adaptive.checkpoint")
    assert further.iterations == 3 and further.front[0, 0] <= result.front[0, 0]
    assert "earlier fingerprint" in run("check", folder / "model.py", folder / "result.json").stderr
    launch = "experiment", folder / "plan.toml", "--out", folder / "experiment"
    first, second = run(*launch), run(*launch)
    assert "2 were there, 0 done now" in first.stdout and "earlier fingerprint" in first.stderr
    assert "2 were there, 0 done now" in second.stdout and "earlier fingerprint" not in second.stderr
    (folder / "model.py").write_text((folder / "model.py").read_text().replace("LATE = 3", "LATE = 30"))
    assert "cost" in run(*launch, code=2).stderr


def test_what_a_users_algorithm_stored_opens_and_goes_on(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/own-algorithm", tmp_path / "stored")
    instance, result = ge.load(folder / "study.py"), ge.load_result(folder / "result.json")
    assert json.loads((folder / "result.json").read_text()).items() <= result.to_dict().items()
    assert result.fingerprint == instance.fingerprint and result.schedules(instance)
    for name, algorithm in (("evolve", f"{folder / 'study.py'}:evolve"), ("de", "de")):
        shares = []
        further = ge.solve(
            instance,
            algorithm,
            max_iterations=3,
            checkpoint=folder / f"{name}.checkpoint",
            progress=lambda share, _, shares=shares: shares.append(share),
        )
        assert shares[0] == 2 / 3 and further.schedules(instance)
    launch = run("experiment", folder / "plan.toml", "--out", folder / "experiment")
    assert (
        "2 were there, 0 done now" in launch.stdout
        and "evolve" in run("report", folder / "experiment").stdout
    )


@pytest.mark.parametrize("name", ["pool", "crowd", "shop"])
def test_stored_searches_of_the_general_solver_go_on(tmp_path, name):
    instance, shares = ge.load(f"{STUDIES / 'models.py'}:{name}"), []
    result = ge.solve(
        instance,
        max_iterations=3,
        checkpoint=shutil.copy(STUDIES / f"{name}.checkpoint", tmp_path),
        progress=lambda share, _: shares.append(share),
    )
    assert shares[0] == 2 / 3 and result.iterations == 3 and result.schedules(instance)


def test_a_stored_study_has_its_groups_histories_schedules_and_periodic_breaks(tmp_path):
    assert (
        json.loads((STUDIES / "shifts.json").read_text()).items()
        <= ge.load(STUDIES / "shifts.json").to_dict().items()
    )
    folder = shutil.copytree(STUDIES / "experiment", tmp_path / "out")
    assert ge.report(folder)["groups-hypervolume"]["group"][0] == "with shifts"
    assert all((folder / f"report/{name}.pdf").exists() for name in ("gantt-1", "indicators-1", "tuning-1"))


def test_a_stored_experiment_is_complete_and_reports(tmp_path):
    folder = shutil.copytree(STORED / "experiment", tmp_path / "out")
    assert "4 were there, 0 done now" in run("experiment", STORED / "plan.toml", "--out", folder).stdout
    assert "1286" in run("report", folder).stdout and (folder / "report/gantt-1.pdf").exists()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "benchmarks/records").glob("*.json")), ids=lambda path: path.stem
)
def test_a_kept_record_is_feasible_and_below_the_listed_value(data, path):
    result = ge.load_result(path)
    instance = ge.load(next(data.rglob(f"{result.instance}.txt"), result.instance))
    assert result.schedules(instance)[0].objectives["makespan"] < instance.best_known


def test_the_kept_schedules_hold_on_the_raw_files(data):
    assert finish(start("-m", "benchmarks.check_records", "--data", data))[0].count("VFR") == 15


@pytest.mark.parametrize("path", sorted((ROOT / "examples/plans").glob("*.toml")), ids=lambda path: path.stem)
def test_the_example_plans_are_valid(path, tmp_path, request):
    text = path.read_text(encoding="utf-8")
    if "../../data" in text:
        text = text.replace("../../data", request.getfixturevalue("data").as_posix())
    (tmp_path / path.name).write_text(text, encoding="utf-8")
    assert next(read_plan(tmp_path / path.name).design.runs())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_examples_run_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    """Runs the blocks marked python, and the gpu-eval lines of those marked console."""
    text, names = page.read_text(encoding="utf-8"), {}
    assert all((page.parent / link).exists() for link in re.findall(r"\]\((?!http|#)([^)#]+)", text))
    monkeypatch.chdir(tmp_path)
    for kind, title, block in re.findall(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', text, re.M | re.S):
        if title:
            (tmp_path / title).write_text(block, encoding="utf-8")
        elif kind == "python":
            (script := tmp_path / f"block{len(names)}.py").write_text(block, encoding="utf-8")
            exec(compile(block, script, "exec"), names)
        elif kind == "console":
            for line in re.findall(r"^\$ gpu-eval (.*)", block, re.M):
                run(*shlex.split(line, comments=True))


@pytest.mark.parametrize(
    "name",
    [
        "gpu_eval.scoring.evaluator",
        "gpu_eval.searching.solving",
        "gpu_eval.searching.operators",
        "instances.custom.model",
        "algorithms.indicators",
    ],
)
def test_docstring_examples(name):
    outcome = doctest.testmod(
        importlib.import_module(name), extraglobs={each: getattr(ge, each) for each in ge.__all__}
    )
    assert outcome.attempted and not outcome.failed
