"""The tables and figures that a paper prints, from Python."""

import json
import re
import shutil
import subprocess
import tomllib
from collections import Counter
from itertools import combinations

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gpu_eval as ge
from examples.custom import energy, job_shop
from gpu_eval.experiments.arrays import orthogonal
from gpu_eval.experiments.store import read_design
from gpu_eval.reports import latex
from gpu_eval.reports.measures import read_findings
from gpu_eval.reports.table import Marked, Table
from gpu_eval.reports.tuning import tunings
from tests.commands import start

pytestmark = pytest.mark.filterwarnings("error", "ignore:no font here")


def sampling(run, size=1):
    run.score(run.random(size))


def of_size(size):
    def sampling(run):
        run.score(run.random(size))

    return sampling


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    plan = {
        "instances": [
            "ta001..ta002",
            ge.load("ta011"),
            {"source": job_shop.instance, "label": "=own", "group": "mine"},
        ],
        "algorithms": {"some": of_size(30), "one": of_size(1), "=again": of_size(30), "neh & co": "default"},
        "seeds": range(1, 8),
        "max_evaluations": np.int64(2000),
        "baseline": "some",
    }
    folder = ge.experiment(plan, tmp_path_factory.mktemp("study"))
    return folder, ge.report(folder)


def test_the_comparison_marks_each_algorithm_against_the_baseline(study):
    folder, tables = study
    found = tables["comparison-makespan"]
    values = [ge.solve(ge.load("ta001"), of_size(30), seed=seed).front[0, 0] for seed in range(1, 8)]
    assert found["some"][0] == f"{np.mean(values):.1f} ({np.std(values):.1f})"
    assert found["=again"][0] == found["some"][0] + " ≈" and found["neh & co"][0].endswith(" +")
    assert (found["instance"][-1], found["=again"][-1], found["neh & co"][-1]) == ("+/−/≈", "0/0/4", "4/0/0")
    assert any(cell.endswith("−") for cell in found["one"])
    assert tables["groups-makespan"]["group"] == ["20×5", "20×10", "mine", "+/−/≈"]
    rpd = pd.DataFrame(tables["summary"]).query("algorithm == 'one'").RPD[:2].mean()
    assert float(tables["groups-makespan"]["one"][0].split()[0]) == pytest.approx(rpd, abs=0.01)
    fragment = (folder / "report/comparison-makespan.tex").read_text("utf-8")
    assert all(each in fragment for each in ("rank-sum", "Holm", r"neh \& co", r"$\approx$"))
    assert fragment.count(r"\textbf") == 4 and "too few" not in fragment


def test_every_table_is_a_fragment_a_sheet_and_a_data_frame(study):
    folder, tables = study
    book = openpyxl.load_workbook(folder / "report/report.xlsx")
    assert book.sheetnames == ["captions", *tables]
    for name, columns in tables.items():
        assert (
            pd.DataFrame(columns).shape
            == pytest.importorskip("polars").DataFrame(columns).shape
            == (book[name].max_row - 1, len(columns))
        )
        assert (folder / f"report/{name}.tex").exists() and (folder / f"report/{name}.csv").exists()
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value in ("=own", "=again")} == {"s"}
    assert [cell.font.bold for cell in book["comparison-makespan"][2]] == [False] * 4 + [True]


def test_every_figure_is_a_pdf_of_a_columns_width_with_its_fonts(study):
    names = {path.stem for path in study[0].glob("report/*.svg")}
    assert {"ranks-makespan", "intervals-makespan", "rpd", "runs-1", "gantt-4"} <= names
    for name in names:
        content = (study[0] / f"report/{name}.pdf").read_bytes()
        assert set(re.findall(rb"/MediaBox \[ 0 0 (\S+)", content)) == {b"244.8"}
        assert b"/FontFile2" in content and b"/Type3" not in content


def test_algorithms_take_turns_and_none_is_always_first(study):
    runs = read_design(study[0]).interleaved()
    assert all(len({run.algorithm for run in runs[at : at + 4]}) == 4 for at in range(0, len(runs), 4))
    assert set(Counter(run.algorithm for run in runs[::4]).values()) == {7}


@pytest.mark.parametrize("times", [{"cpu_seconds": 0.5}, {"cpu_seconds": 1.0, "waited_seconds": 1.0}])
def test_starved_runs_and_too_few_seeds_are_pointed_out(tmp_path, times):
    ge.experiment({"instances": ["ta001"], "algorithms": [sampling, "neh"], "seeds": 2}, tmp_path)
    path = next(tmp_path.glob("runs/*.json"))
    assert (document := json.loads(path.read_text()))["cpu_seconds"] >= 0
    path.write_text(json.dumps(document | {"stopped": "time_limit", "seconds": 1.0} | times))
    with pytest.warns(UserWarning, match="1 runs under a time limit were starved"):
        ge.report(tmp_path)
    page = (tmp_path / "report/report.html").read_text("utf-8")
    assert "starved" in page and "There are too few seeds for any difference to be significant." in page


def test_fronts_lead_with_their_indicators_and_converge_in_them(tmp_path):
    plan = {
        "instances": [energy.instance, "rhfs-10x3x2"],
        "algorithms": ["ga", "nsga2"],
        "max_evaluations": 1500,
    }
    tables = ge.report(ge.experiment(plan, tmp_path))
    assert list(tables)[:3] == ["comparison-hypervolume", "groups-hypervolume", "comparison-igd"]
    assert tables["overall"]["mean rank"] == [2, 1] and {"hypervolume", "igd"} <= tables["overall"].keys()
    page = (tmp_path / "report/report.html").read_text("utf-8")
    assert "reference point" in page and "median hypervolume" in page
    assert (tmp_path / "report/indicators-2.pdf").exists()


def test_the_history_of_a_front_ends_in_the_result(tmp_path):
    result = ge.solve(energy.instance, "nsga2", max_evaluations=20_000, population=20)
    counts = [each[0] for each in result.front_history]
    assert (
        counts == sorted(counts)
        and 3 < len(counts) < 25
        and result.front_history[-1][2] == result.front.tolist()
    )
    result.save(tmp_path / "result.json")
    assert ge.load_result(tmp_path / "result.json") == result
    (line,) = result.plot("convergence", Figure().subplots()).lines
    assert line.get_ydata()[-1] == pytest.approx(ge.indicators([result.front])[0]["hypervolume"])


@pytest.mark.parametrize(
    ("levels", "rows"),
    [
        ([3] * 4, 9),
        ([4] * 5, 16),
        ([5] * 6, 25),
        ([2] * 7, 8),
        ([2, 3, 3, 3, 3], 18),
        ([4, 4, 3, 2], 16),
        ([2, 3], 6),
    ],
)
def test_arrays_are_small_and_orthogonal(levels, rows):
    array = np.array(orthogonal(levels))
    assert len(array) == rows and (array.max(axis=0) + 1).tolist() == levels
    for a, b in combinations(array.T, 2):
        met = np.histogram2d(a, b, [a.max() + 1, b.max() + 1])[0]
        assert np.array_equal(met * rows, np.outer(met.sum(axis=1), met.sum(axis=0)))


def chosen(run, a=0, b=0, c=0, mode="x"):
    run.score(run.population(gene=np.array([[100 + 10 * a + b + 3 * c + 5 * (mode != 'the "y"')]])))


def chosen_best(run):
    chosen(run, mode='the "y"')


def first(gene):
    return gene[0]


@pytest.mark.parametrize(("design", "settings"), [("orthogonal", 9), ("grid", 81)])
def test_tuning_finds_the_effects_of_an_additive_model(tmp_path, design, settings):
    instance = ge.Custom(first, gene=ge.Choices([200]))
    levels = {"a": [2, 0, 1], "b": [0, 1, 2], "c": [1, 2, 0], "mode": ["x", 'the "y"', "z"]}
    plan = {
        "instances": [instance],
        "algorithms": [{"name": chosen, "design": design, **levels}, chosen_best],
    }
    ge.experiment(plan, tmp_path)
    (tuning,) = tunings(read_findings(tmp_path))
    response, runs = (table.columns() for table in tuning.tables())
    assert [response[key][-2:] for key in levels] == [[20, 1], [2, 4], [6, 2], [5, 3]]
    assert response["a"][:3] == pytest.approx(np.array([20, 0, 10]) + 1 + 3 + 10 / 3)
    assert len(runs["S/N"]) == settings and runs["S/N"][0] == pytest.approx(-20 * np.log10(runs["ARPD"][0]))
    (best,) = tomllib.loads(tuning.best_setting)["algorithms"]
    assert best["parameters"] == {"a": 0, "b": 0, "c": 0, "mode": 'the "y"'}


def test_the_best_setting_can_be_pasted_into_a_plan(tmp_path):
    entry = {"name": "ga", "label": "GA", "design": "orthogonal", "population": [4, 20], "resident": False}
    ge.report(ge.experiment({"instances": ["ta001"], "algorithms": [entry], "max_evaluations": 99}, tmp_path))
    line = (tmp_path / "report/tuning-1.toml").read_text("utf-8")
    (tmp_path / "plan.toml").write_text(f'instances = ["ta002"]\nmax_evaluations = 99\n{line}')
    assert list(read_design(ge.experiment(tmp_path / "plan.toml", tmp_path / "next")).algorithms) == ["GA"]
    assert (tmp_path / "report/tuning-1.pdf").exists()


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"algorithms": [7]}, r"algorithms\[0\]: an algorithm is a name"),
        ({"algorithms": [{"name": "ga", "design": "orthogonal"}]}, "needs factors"),
        ({"algorithms": [{"name": "ga", "design": "latin"}]}, "design"),
        ({"algorithms": [of_size(1), of_size(2)]}, "the label 'sampling' is taken"),
        ({"instances": [7]}, r"instances\[0\]"),
        ({"seed": 3}, "seed"),
    ],
)
def test_a_bad_plan_says_where(tmp_path, change, error):
    with pytest.raises(ValueError, match=error):
        ge.experiment({"instances": ["ta001"], "algorithms": ["neh"]} | change, tmp_path)


def test_a_script_needs_no_guard_for_its_workers_and_may_hold_a_rival(tmp_path):
    (tmp_path / "study.py").write_text(
        "import gpu_eval as ge\nfrom pymoo.algorithms.soo.nonconvex.de import DE\n"
        "def own(run):\n    run.score(run.random(9))\n"
        "print('once')\nplan = dict(instances=['ta001'], algorithms=[own, DE(pop_size=9)], "
        f"max_evaluations=30)\nge.experiment(plan, {str(tmp_path)!r}, workers=2)\n"
    )
    assert start(tmp_path / "study.py").communicate()[0].count("once") == 1
    assert pd.read_csv(tmp_path / "runs.csv").status.tolist() == ["ok", "ok"]


def test_a_result_draws_itself(tmp_path):
    def drawn(result, *kind, **given):
        return result.plot(*kind, axes=Figure().subplots(), **given).get_xlabel()

    result = ge.solve(job_shop.instance, sampling)
    assert (drawn(result), drawn(result, "convergence")) == ("time", "seconds")
    assert drawn(ge.solve(energy.instance, "nsga2", max_evaluations=300)) == energy.instance.objectives[0]
    assert drawn(ge.solve(ge.Custom(first, gene=ge.Choices([9])), max_evaluations=9)) == "evaluations"
    for each, instance in ((result, job_shop.instance), (ge.solve(ge.load("ta001"), "neh"), None)):
        each.save(tmp_path / "result.json", replace=True)
        assert drawn(ge.load_result(tmp_path / "result.json"), "schedule", instance=instance) == "time"
    result.save(tmp_path / "own.json")
    for kind, error in (
        ("schedule", "needs the instance"),
        ("front", "several objectives"),
        ("pie", "kind of plot"),
    ):
        with pytest.raises(ValueError, match=error):
            drawn(ge.load_result(tmp_path / "own.json"), kind)


def test_a_column_has_a_fixed_number_of_decimals():
    rows = [["a", 1.0, 0.5, Marked(-1234.56, True, 7.0, "+")], ["b", 12.3456, 1e-9, Marked(1000.0, False)]]
    assert Table("", "", ["name", "x", "p", "y"], rows, p_values=["p"]).texts() == [
        ["a", "1.000", "0.5000", "-1234.6 (7.0) +"],
        ["b", "12.346", "<0.0001", "1000.0"],
    ]


def large_table():
    names = [rf"a_very_long_name_of_an_algorithm_{{{at}}} & 50% \x" for at in range(12)]
    rows = [
        [f"[instance]--{at} " * (1 + at % 3), *(Marked(12345.6, not k, 78.9, "≈") for k in range(12))]
        for at in range(120)
    ]
    return Table("large", "A #1 table", ["instance", *names], rows, note="A note. " * 30)


def test_a_large_table_goes_on_over_pages_and_loses_no_cell():
    fragment = latex.fragment(large_table())
    assert fragment.count("12345.6 (78.9)") == 120 * 12 and fragment.count("(continued)") > 8


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_a_large_table_fits_portrait_pages(tmp_path):
    preamble = "\\documentclass{article}\\usepackage{booktabs,graphicx}\\begin{document}\n"
    (tmp_path / "a.tex").write_text(preamble + latex.fragment(large_table()) + r"\end{document}")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0 and not re.search(rb"Overfull|too large", done.stdout)
