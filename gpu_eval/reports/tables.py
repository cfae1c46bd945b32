"""The tables that describe the runs."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy.stats import rankdata

from gpu_eval.reports.measures import Findings, above, complete, mean
from gpu_eval.reports.table import Cell, Table, file_name


def descriptive(findings: Findings) -> list[Table]:
    summary = _summary(findings)
    return [
        _overall(findings, summary),
        summary,
        _against_baseline(findings),
        *_by_measure(findings),
        _fronts(findings),
    ]


def _mean(seeds: dict[int, Fraction]) -> float:
    return float(mean(seeds.values()))


def _best_mean_sd(seeds: dict[int, Fraction], maximised: bool = False) -> list[float]:
    """The deviation divides by the number of runs, as eq. 2-19 of Cui (2021) does."""
    values = sorted(map(float, seeds.values()))
    return [values[-1] if maximised else values[0], _mean(seeds), float(np.std(values))]


def _summary(findings: Findings) -> Table:
    rows: list[list[Cell]] = []
    for instance, groups in findings.results.items():
        reference, deviations = float(findings.reference(instance)), findings.deviations.get(instance)
        sign = findings.sign(instance)
        for name, results in groups.items():
            seeds = findings.primary(instance)[name]
            seconds = float(np.mean([each.seconds for each in results.values()]))
            cpu = float(np.array([each.cpu_seconds for each in results.values()], float).mean())
            ratio = 1 + sign * above(mean(seeds.values()), findings.best(instance)) / 100
            figures = [_mean(deviations[name]), ratio] if deviations else [math.nan] * 2
            rows.append(
                [
                    instance,
                    name,
                    len(seeds),
                    *_best_mean_sd(seeds, sign < 0),
                    seconds,
                    reference,
                    *figures,
                    cpu,
                ]
            )
    header = ["instance", "algorithm", "runs", "best", "mean", "sd", "seconds", "reference", "RPD"]
    header += ["performance ratio", "CPU seconds"]
    return Table("summary", "The first objective", header, rows, brief=False)


def _overall(findings: Findings, summary: Table) -> Table:
    names, columns = findings.algorithms, summary.columns()
    means = complete({each: findings.losses(each) for each in findings.results}, names)
    ranks = rankdata(means.astype(float), axis=1).mean(axis=0) if len(means) else np.full(len(names), np.nan)
    indicators = [lead for lead in findings.leads if findings.has_fronts(next(iter(lead.samples)))]

    def average(values: list[float]) -> float:
        return float(np.mean(values)) if values else math.nan

    def of(name: str, column: str) -> float:
        pairs = zip(columns["algorithm"], columns[column], strict=True)
        return average([float(value) for key, value in pairs if key == name and value is not None])

    rows: list[list[Cell]] = [
        [
            name,
            columns["algorithm"].count(name),
            of(name, "RPD"),
            of(name, "performance ratio"),
            rank,
            of(name, "seconds"),
            of(name, "CPU seconds"),
            *(
                average([_mean(each[name]) for each in lead.samples.values() if name in each])
                for lead in indicators
            ),
        ]
        for name, rank in zip(names, ranks.tolist(), strict=True)
    ]
    header = ["algorithm", "instances", "ARPD", "performance ratio", "mean rank", "seconds", "CPU seconds"]
    note = "ARPD and the performance ratio are of the first objective; fronts rank by their hypervolume."
    header += [lead.name for lead in indicators]
    return Table("overall", "Over all instances", header, rows, note=note * bool(indicators))


def _against_baseline(findings: Findings) -> Table:
    """Zhou and Wang (2017) call this the optimisation space."""
    base, rows = findings.design.baseline, []
    others = [name for name in findings.design.algorithms if name != base]
    for instance in findings.results:
        means = {name: mean(seeds.values()) for name, seeds in findings.primary(instance).items()}
        if base in means:
            rows.append(
                [instance, *(above(means[base], means[name]) if name in means else None for name in others)]
            )
    return Table("baseline", f"Percent by which {base} is above each", ["instance", *others], rows)


def _by_measure(findings: Findings) -> Iterator[Table]:
    names = list(findings.design.algorithms)
    for number, (measure, samples) in enumerate(findings.measures.items(), 1):
        published = findings.design.published.get(measure, {})
        rows = [
            [
                instance,
                *(_mean(groups[name]) if name in groups else None for name in names),
                *(column.get(instance) for column in published.values()),
            ]
            for instance, groups in samples.items()
        ]
        yield Table(
            file_name("mean", measure, number),
            f"Mean {measure}",
            ["instance", *names, *published],
            rows,
            bool(published),
        )


def _fronts(findings: Findings) -> Table:
    rows: list[list[Cell]] = [
        [measure, instance, name, *_best_mean_sd(seeds, findings.is_maximised(measure))]
        for measure, samples in findings.measures.items()
        for instance, groups in samples.items()
        if measure not in findings.first(instance).objectives
        for name, seeds in groups.items()
    ]
    return Table(
        "fronts",
        "Indicators, against the pooled front",
        ["measure", "instance", "algorithm", "best", "mean", "sd"],
        rows,
        False,
    )
