"""The files of a report."""

import math
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes

from gpu_eval.plots.figures import Draw, Size, render
from gpu_eval.reports import charts, markup
from gpu_eval.reports.measures import Findings, read_findings
from gpu_eval.reports.tables import Table, all_tables
from instances import files

_MOST_PLOTTED = 24


def write_report(folder: Path) -> tuple[list[Table], Path]:
    """Returns the tables, and the page that shows all."""
    findings, out = read_findings(folder), folder / "report"
    count = sum(len(seeds) for groups in findings.results.values() for seeds in groups.values())
    note = f"{count} runs. RPD is the percentage above the reference: the best value known or found here."
    if findings.failed or findings.missing:
        warnings.warn(
            gaps := f"{findings.failed} runs failed and {findings.missing} are missing; they are left out.",
            stacklevel=2,
        )
        note += f" {gaps}"
    if zeros := len(findings.results) - len(findings.deviations):
        note += f" {zeros} instance(s) have no RPD, since a run is above a reference of 0; their ranks count."
    if len(findings.results) > _MOST_PLOTTED:
        note += f" Only the first {_MOST_PLOTTED} instances have their own plots."
    tables, plots = all_tables(findings), []
    for table in tables:
        rows = [
            ["" if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]
            for row in table.rows
        ]
        files.write(out / f"{table.name}.csv", files.csv_text([table.header, *rows]), replace=True)
    for name, text, size, draw in _plots(findings):
        plots.append((text, render(size, draw, "svg")[0]))
        files.write(out / f"{name}.svg", plots[-1][1], replace=True)
    files.write(out / "report.tex", markup.latex(findings.design.title, note, tables), replace=True)
    files.write(out / "report.html", markup.html(findings.design.title, note, tables, plots), replace=True)
    return tables, out / "report.html"


def _plots(findings: Findings) -> Iterator[tuple[str, str, Size, Draw]]:
    """Files are numbered, since a label may be no valid name for one."""
    pooled: dict[str, list[float]] = {}
    for groups in findings.deviations.values():
        for name, seeds in groups.items():
            pooled.setdefault(name, []).extend(map(float, seeds.values()))
    size = Size(11, max(3.2, 1 + len(pooled) / 4), 2)
    if pooled:
        yield (
            "rpd",
            "RPD over all instances",
            Size(11, 1 + len(pooled) * 0.4),
            lambda axes: charts.boxes(axes[0], pooled, "RPD", "all instances"),
        )
    for number, (instance, results) in enumerate(list(findings.results.items())[:_MOST_PLOTTED], 1):
        runs = {name: list(seeds.values()) for name, seeds in results.items()}
        yield (
            f"runs-{number}",
            f"Convergence and final values on {instance}",
            size,
            partial(_runs, findings, instance, runs),
        )
        if findings.has_fronts(instance):
            yield (
                f"front-{number}",
                f"Fronts on {instance}",
                charts.front_size(findings.first(instance)),
                partial(charts.fronts, groups=runs),
            )


def _runs(findings: Findings, instance: str, runs: charts.Groups, axes: Sequence[Axes]) -> None:
    charts.convergence(axes[0], runs)
    values = {name: list(map(float, seeds.values())) for name, seeds in findings.primary(instance).items()}
    charts.boxes(axes[1], values, next(iter(findings.first(instance).objectives)), instance)
