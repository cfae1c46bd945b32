"""The package as users install it: one name, beside files of theirs that have our inner packages' names."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.commands import ROOT, finish, start

PROGRAM = """
import algorithms.my_ga, instances, cpu_fallback, compiler
import gpu_eval as ge
assert all(getattr(ge, name) for name in ge.__all__) and instances.MINE and algorithms.my_ga.MINE
print(ge.__file__, ge.Evaluator(ge.load("ta001")).evaluate([range(20)])["makespan"][0])
"""
PLAN = 'instances = ["ta001"]\nalgorithms = ["neh"]\nseeds = 4\n'


def call(*words, cwd):
    subprocess.run(list(map(str, words)), cwd=cwd, check=True, capture_output=True)


def wheel(folder):
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    (path,) = folder.glob("*.whl")
    with zipfile.ZipFile(path) as built:
        assert {name.split("/")[0].split("-")[0] for name in built.namelist()} == {"gpu_eval"}
        assert {"gpu_eval/py.typed", "gpu_eval/cuda/kernels/common.cuh"} <= set(built.namelist())
    return path


def repository(folder):
    """Of the files as they are now, whether or not they are committed."""
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "out", "tests", "docs", "benchmarks")
    copy = shutil.copytree(
        ROOT,
        folder / "copy",
        ignore=lambda at, names: unwanted(at, names) | ({"data"} if at == str(ROOT) else set()),
    )
    for words in ("init", "add .", "-c user.name=test -c user.email=test@localhost commit -m Test"):
        call("git", *words.split(), cwd=copy)
    return f"git+{copy.as_uri()}"


@pytest.mark.parametrize("source", [wheel, repository])
def test_an_installation_works_beside_a_users_files_of_the_same_names(tmp_path, source):
    site, project = tmp_path / "site", tmp_path / "project"
    (project / "algorithms").mkdir(parents=True)
    for name in ("algorithms/my_ga.py", "instances.py", "cpu_fallback.py", "compiler.py"):
        (project / name).write_text("MINE = True")
    (project / "plan.toml").write_text(PLAN)
    install = ["install", "--no-deps", "--no-index", "--no-build-isolation", "--target"]
    call(sys.executable, "-m", "pip", *install, site, source(tmp_path), cwd=project)
    # Without the site's own start-up, the checkout that the tests are installed from is out of reach.
    packages = [path for path in sys.path if path.endswith("-packages")]
    options = {"cwd": project, "env": os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *packages])}}
    assert finish(start("-S", "-c", PROGRAM, **options))[0] == f"{site / 'gpu_eval/__init__.py'} 1448\n"
    words = ["experiment", "plan.toml", "--out", "out", "--workers", "2"]
    assert "4 done now, 0 failed" in finish(start("-S", "-m", "gpu_eval", *words, **options))[0]
