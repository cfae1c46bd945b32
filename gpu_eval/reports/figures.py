"""The figures of a report."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes

from gpu_eval.experiments.schedules import MOST_PLOTTED
from gpu_eval.plots import gantt, runs, styles
from gpu_eval.plots.figures import Draw, Size
from gpu_eval.reports import across, charts
from gpu_eval.reports.measures import Findings, Lead
from gpu_eval.reports.table import file_name
from gpu_eval.reports.tuning import Tuning

_PRINTED_HEIGHT = 2.2


class Plot(NamedTuple):
    name: str  # Files are numbered, since a label may be no valid name for one.
    caption: str
    size: Size  # On a screen.
    printed: Sequence[float]  # The height of each panel at a column's width.
    draw: Draw


def _single(name: str, caption: str, height: float, draw: partial[None], wide: float = 6.4) -> Plot:
    return Plot(name, caption, Size(wide, 1.25 * height), [height], lambda axes: draw(axes[0]))


def _across(findings: Findings, lead: Lead, number: int) -> Iterator[Plot]:
    if ranking := across.ranking(findings, lead):
        given = {"ranks": ranking.ranks, "difference": ranking.difference}
        yield _single(
            file_name("ranks", lead.name, number),
            f"Mean ranks by {lead.title} over {ranking.instances} instances. A bar joins algorithms that "
            "Nemenyi's test cannot tell apart at the level of 0.05, which needs the critical difference CD.",
            charts.ranks_inches(ranking.ranks, ranking.difference),
            partial(charts.critical_difference, **given),  # type: ignore[arg-type]
            wide=4.6,
        )
    if found := across.intervals(findings, lead):
        yield _single(
            file_name("intervals", lead.name, number),
            f"{lead.mean_name}, with Student's 95% interval.",
            charts.rows_inches(list(found)),
            partial(charts.intervals, found=found, measure=lead.mean_name),
        )


def _rpd(findings: Findings) -> Iterator[Plot]:
    pooled: dict[str, list[float]] = {}
    for groups in findings.deviations.values():
        for name, seeds in groups.items():
            pooled.setdefault(name, []).extend(map(float, seeds.values()))
    if pooled:
        draw = partial(charts.boxes, samples=pooled, measure="RPD", title="all instances")
        yield _single(
            "rpd", "RPD of the first objective, over all runs.", charts.rows_inches(list(pooled)), draw
        )


def _of_instance(findings: Findings, instance: str, number: int) -> Iterator[Plot]:
    groups = {name: list(seeds.values()) for name, seeds in findings.results[instance].items()}
    lines, rows = _PRINTED_HEIGHT + styles.legend_inches(groups), charts.rows_inches(list(groups))
    measure, first = findings.leading(instance)[0], findings.first(instance)
    values = {
        name: list(map(float, seeds.values())) for name, seeds in findings.measures[measure][instance].items()
    }
    median = "the median of the runs" + ", and their range" * (len(groups) <= 4)
    if findings.has_fronts(instance):
        if any(each.front_history for results in groups.values() for each in results):
            caption = f"Convergence on {instance}: {median}."
            size = Size(11, 1.4 * lines, 2)
            yield Plot(
                f"indicators-{number}",
                caption,
                size,
                [lines] * 2,
                partial(runs.indicator_convergence, groups=groups),
            )
        size = runs.front_size(first)
        yield Plot(
            f"front-{number}",
            f"Fronts on {instance}: for each algorithm, that of its run with the median hypervolume.",
            size._replace(height=1.4 * lines),
            [lines] * size.panels,
            partial(runs.fronts, results=findings.median_runs(instance)),
        )

    def draw(axes: Sequence[Axes]) -> None:
        runs.convergence(axes[0], groups)
        charts.boxes(axes[1], values, measure, instance)

    caption = f"Convergence on {instance} ({median}), and the final values."
    yield Plot(f"runs-{number}", caption, Size(11, 1.4 * max(lines, rows), 2), [lines, rows], draw)
    if best := findings.best_schedules.get(instance):
        run, drawing = best
        yield Plot(
            f"gantt-{number}",
            f"The best schedule on {instance}, which {run.algorithm} found with seed {run.seed}.",
            gantt.size(drawing),
            [gantt.printed_height(drawing)],
            lambda axes: gantt.draw(axes[0], drawing),
        )


def all_plots(findings: Findings, tunings: Sequence[Tuning]) -> Iterator[Plot]:
    for tuning in tunings:
        caption = f"Main effects of the parameters of {tuning.label}."
        yield _single(
            f"tuning-{tuning.number}", caption, _PRINTED_HEIGHT, partial(charts.main_effects, tuning=tuning)
        )
    for number, lead in enumerate(findings.leads, 1):
        yield from _across(findings, lead, number)
    yield from _rpd(findings)
    for number, instance in enumerate(list(findings.results)[:MOST_PLOTTED], 1):
        yield from _of_instance(findings, instance, number)
