"""The files of a report."""

import os
import warnings
from pathlib import Path
from typing import NamedTuple

from gpu_eval.experiments.schedules import MOST_PLOTTED
from gpu_eval.plots.figures import printed, render
from gpu_eval.reports import across, latex, page
from gpu_eval.reports.comparison import comparisons
from gpu_eval.reports.figures import all_plots
from gpu_eval.reports.measures import Findings, read_findings
from gpu_eval.reports.significance import tests
from gpu_eval.reports.table import Table
from gpu_eval.reports.tables import descriptive
from gpu_eval.reports.tuning import tunings
from gpu_eval.reports.workbook import workbook
from instances import files


class Report(NamedTuple):
    tables: list[Table]
    settings: list[str]  # The best of each tuning, as a line of a plan.
    page: Path


def _note(findings: Findings) -> str:
    count = sum(len(seeds) for groups in findings.results.values() for seeds in groups.values())
    notes = [f"{count} runs. RPD is the percentage above the reference: the best value known or found here."]
    doubts = []
    if findings.failed or findings.missing:
        doubts.append(f"{findings.failed} runs failed and {findings.missing} are missing; they are left out.")
    if starved := findings.starved:
        names = ", ".join(dict.fromkeys(starved))
        doubts.append(
            f"{len(starved)} runs under a time limit were starved of their cores (of {names}), so the "
            "comparison may be unfair; use fewer workers or threads, or a quieter machine."
        )
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=4)
    if zeros := len(findings.results) - len(findings.deviations):
        notes.append(
            f"{zeros} instance(s) have no RPD, since a run is above a reference of 0; their ranks count."
        )
    if len(findings.results) > MOST_PLOTTED:
        notes.append(f"Only the first {MOST_PLOTTED} instances have their own plots.")
    if lacking := min(len(findings.results), MOST_PLOTTED) - len(findings.best_schedules):
        notes.append(
            f"The folder lacks the best schedule of {lacking} instance(s); launch the plan again to add it."
        )
    return " ".join([*notes, *doubts])


def write_report(folder: Path) -> Report:
    findings, out = read_findings(folder), folder / "report"

    def write(name: str, content: str | bytes) -> None:
        files.write(out / name, content, replace=True)

    note, tuned, title = _note(findings), tunings(findings), findings.design.title
    tables = [table for each in tuned for table in each.tables()]
    tables += [*comparisons(findings), *across.tables(findings), *descriptive(findings), *tests(findings)]
    tables = [table for table in tables if len(table.rows) > table.footer]
    fragments = list(map(latex.fragment, tables))
    for table, fragment in zip(tables, fragments, strict=True):
        write(f"{table.name}.csv", files.csv_text([table.header, *table.values()]))
        write(f"{table.name}.tex", fragment)
    for each in tuned:
        write(f"tuning-{each.number}.toml", each.best_setting + "\n")
    images, is_whole = [], True
    for plot in all_plots(findings, tuned):
        images.append((plot.caption, render(plot.size, plot.draw, "svg")[0]))
        write(f"{plot.name}.svg", images[-1][1])
        pages, has_every_character = printed(plot.printed, plot.draw)
        write(f"{plot.name}.pdf", pages)
        is_whole &= has_every_character
    if not is_whole:
        warnings.warn(
            "no font here has all characters of the names, so the PDFs lack some; install Noto CJK",
            stacklevel=3,
        )
    settings = [each.best_setting for each in tuned]
    write("report.xlsx", workbook(tables))
    write("report.tex", latex.document(title, note, fragments))
    write("report.html", page.html(title, note, settings, tables, images))
    return Report(tables, settings, out / "report.html")


def report(folder: str | os.PathLike[str]) -> dict[str, dict[str, list[str | int | float | None]]]:
    """Write the tables and figures of an experiment to `folder`/report, and return the tables by name.

    Each is a dictionary of columns, which `pandas.DataFrame` and `polars.DataFrame` take as it is.
    """
    return {table.name: table.columns() for table in write_report(Path(folder)).tables}
