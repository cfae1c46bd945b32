import base64
import csv
import json
import re
from html import unescape

import numpy as np
import pytest

import gpu_eval as ge
from gpu_eval.reports.latex import document
from tests.commands import run

NAMES = ["<b>x</b>", "$a_b$ 50%", "=1+1", "_鲸鱼"]


def table(folder, name):
    with (folder / "report" / f"{name}.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def report(folder, text):
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    run("experiment", folder / "plan.toml", "--out", folder)
    return run("report", folder).stdout


def test_figures_are_right_and_names_stay_text_everywhere(tmp_path):
    entries = ", ".join(
        f'{{ name = "ga", label = "{name}", population = {10 + at} }}' for at, name in enumerate(NAMES)
    )
    out = report(
        tmp_path,
        f'instances = ["ta001", "ta002"]\nalgorithms = [{entries}]\nseeds = 3\n'
        "max_evaluations = 99\n[published.makespan]\npaper = { ta001 = 1300 }",
    )
    values = [
        ge.solve(ge.load("ta001"), "ga", population=10, seed=seed, max_evaluations=99).objectives["makespan"]
        for seed in (1, 2, 3)
    ]
    summary = table(tmp_path, "summary")
    least = min(float(row["best"]) for row in summary[:4])
    wanted = [
        min(values),
        np.mean(values),
        np.std(values),
        100 * (np.mean(values) / 1278 - 1),
        np.mean(values) / least,
    ]
    assert [
        float(summary[0][key]) for key in ("best", "mean", "sd", "RPD", "performance ratio")
    ] == pytest.approx(wanted)
    assert float(table(tmp_path, "overall")[0]["ARPD"]) == pytest.approx(
        (float(summary[0]["RPD"]) + float(summary[4]["RPD"])) / 2
    )
    assert (
        len(table(tmp_path, "tests")),
        len(table(tmp_path, "friedman")),
        table(tmp_path, "mean-makespan")[0]["paper"],
    ) == (6, 1, "1300")

    page, latex = (
        (tmp_path / "report" / f"report.{kind}").read_text(encoding="utf-8") for kind in ("html", "tex")
    )
    plot = unescape(base64.b64decode(re.search('Convergence[^>]*base64,([^"]*)', page)[1]).decode())
    assert all(name in out and name in unescape(page) and plot.count(name + "</text>") == 2 for name in NAMES)
    assert "<b>" not in page and not re.search('(src|href)="(?!data:)', page)
    assert summary[2]["algorithm"] == "'=1+1"
    assert all(
        text in latex for text in (r"\textless{}b\textgreater{}", r"\$a\_b\$ 50\%", r"\_鲸鱼", "xeCJK")
    )


def test_fronts_are_measured_against_their_pool(tmp_path):
    report(
        tmp_path,
        'instances = ["rhfs-10x3x2", "fjsp-example"]\nalgorithms = ["nsga2", "ga"]\n'
        "seeds = 2\nmax_evaluations = 200",
    )
    fronts = [
        ge.solve(ge.load("rhfs-10x3x2"), name, seed=seed, max_evaluations=200).front
        for name in ("nsga2", "ga")
        for seed in (1, 2)
    ]
    wanted = np.mean([each["hypervolume"] for each in ge.indicators(fronts)[:2]])
    assert float(table(tmp_path, "mean-hypervolume")[0]["nsga2"]) == pytest.approx(wanted)
    assert {row["measure"] for row in table(tmp_path, "fronts")} == {
        "hypervolume",
        "gd",
        "igd",
        "spread",
        "imprecision",
        "spacing",
    }
    assert len(table(tmp_path, "coverage")) == len(list(tmp_path.glob("report/front-*.svg"))) == 2


def test_a_reference_of_zero_has_ranks_but_no_percentage(tmp_path):
    late = ge.FlowShop(
        [[job] for job in range(1, 9)], due=np.arange(1, 9).cumsum(), objectives="total_tardiness"
    )
    (tmp_path / "late.json").write_text(json.dumps(late.to_dict()))
    (tmp_path / "plan.toml").write_text(
        'instances = ["late.json"]\nalgorithms = ["default", "ga"]\nmax_evaluations = 1\nbaseline = "ga"'
    )
    run("experiment", tmp_path / "plan.toml", "--out", tmp_path / "out")
    run("report", tmp_path / "out")
    rows = [line.split(",") for line in (tmp_path / "out/report/overall.csv").read_text().splitlines()[1:]]
    assert [row[2:5] for row in rows] == [["", "", "1.0"], ["", "", "2.0"]]


def test_greek_and_cyrillic_get_a_font_that_has_them():
    assert "DejaVu" in document("Σύγκριση", "Сравнение", []) and "fontenc" in document("Gehäuse", "", [])
