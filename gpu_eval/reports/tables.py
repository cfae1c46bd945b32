"""The tables of a report."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata

from algorithms.indicators import coverage
from gpu_eval.files.results import minimised, percent_above
from gpu_eval.reports.measures import Findings, Samples, mean
from gpu_eval.reports.statistics import friedman, holm, paired
from instances.times import Array

_FILE_NAME = r"[A-Za-z][A-Za-z0-9_-]{0,60}"


class Table(NamedTuple):
    name: str
    title: str
    header: list[str]
    rows: list[list[Any]]
    brief: bool = True  # Whether the terminal shows it too.

    def texts(self) -> list[list[str]]:
        return [list(map(_text, row)) for row in self.rows]


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    return "" if math.isnan(cell) else f"{cell:.1f}" if abs(cell) >= 100 else f"{cell:.4g}"


def all_tables(findings: Findings) -> list[Table]:
    summary = _summary(findings)
    tables = [
        summary,
        _overall(findings, summary),
        _against_baseline(findings),
        *_by_measure(findings),
        _fronts(findings),
        _coverage(findings),
        *_tests(findings),
    ]
    return [table for table in tables if table.rows]


def _mean(seeds: dict[int, Fraction]) -> float:
    return float(mean(seeds.values()))


def _above(value: Fraction, base: Fraction) -> float:
    return math.nan if (percent := percent_above(value, base)) is None else percent


def _best_mean_sd(seeds: dict[int, Fraction], maximised: bool = False) -> list[float]:
    """The deviation divides by the number of runs, as eq. 2-19 of Cui (2021) does."""
    values = sorted(map(float, seeds.values()))
    return [values[-1] if maximised else values[0], _mean(seeds), float(np.std(values))]


def _summary(findings: Findings) -> Table:
    rows = []
    for instance, groups in findings.results.items():
        reference, deviations = float(findings.reference(instance)), findings.deviations.get(instance)
        sign = findings.sign(instance)
        for name, results in groups.items():
            seeds = findings.primary(instance)[name]
            seconds = float(np.mean([each.seconds for each in results.values()]))
            ratio = 1 + sign * _above(mean(seeds.values()), findings.best(instance)) / 100
            figures = [_mean(deviations[name]), ratio] if deviations else [math.nan] * 2
            rows.append(
                [instance, name, len(seeds), *_best_mean_sd(seeds, sign < 0), seconds, reference, *figures]
            )
    header = ["instance", "algorithm", "runs", "best", "mean", "sd", "seconds", "reference", "RPD"]
    return Table("summary", "The first objective", [*header, "performance ratio"], rows)


def _complete(samples: Samples, names: list[str]) -> Array:
    """Exact means by instance and algorithm, of the instances on which all have run."""
    rows = [
        [mean(groups[name].values()) for name in names]
        for groups in samples.values()
        if set(names) <= groups.keys()
    ]
    return np.array(rows, object).reshape(-1, len(names))


def _overall(findings: Findings, summary: Table) -> Table:
    names = list(findings.design.algorithms)
    signed = {
        key: {
            name: {seed: findings.sign(key) * each for seed, each in seeds.items()}
            for name, seeds in findings.primary(key).items()
        }
        for key in findings.results
    }
    means, rows = _complete(signed, names), []
    ranks = rankdata(means.astype(float), axis=1).mean(axis=0) if len(means) else np.full(len(names), np.nan)
    for name, rank in zip(names, ranks.tolist(), strict=True):
        if own := [row[-4:] for row in summary.rows if row[1] == name]:
            relative = [row[2:] for row in own if not math.isnan(row[2])] or [[math.nan] * 2]
            rows.append(
                [
                    name,
                    len(own),
                    *np.mean(relative, axis=0).tolist(),
                    rank,
                    float(np.mean([row[0] for row in own])),
                ]
            )
    return Table(
        "overall",
        "Over all instances",
        ["algorithm", "instances", "ARPD", "performance ratio", "mean rank", "seconds"],
        rows,
    )


def _against_baseline(findings: Findings) -> Table:
    """Zhou and Wang (2017) call this the optimisation space."""
    base, rows = findings.design.baseline, []
    others = [name for name in findings.design.algorithms if name != base]
    for instance in findings.results:
        means = {name: mean(seeds.values()) for name, seeds in findings.primary(instance).items()}
        if base in means:
            rows.append(
                [instance, *(_above(means[base], means[name]) if name in means else None for name in others)]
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
            f"mean-{measure if re.fullmatch(_FILE_NAME, measure) else number}",
            f"Mean {measure}",
            ["instance", *names, *published],
            rows,
            bool(published) or findings.is_maximised(measure),
        )


def _fronts(findings: Findings) -> Table:
    rows = [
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


def _coverage(findings: Findings) -> Table:
    rows: list[list[Any]] = []
    for instance in filter(findings.has_fronts, findings.results):
        for (a, ours), (b, theirs) in combinations(findings.results[instance].items(), 2):
            if pairs := [(minimised(ours[seed]), minimised(theirs[seed])) for seed in ours if seed in theirs]:
                shares = [
                    [Fraction(coverage(*pair[::way])).limit_denominator() for pair in pairs]
                    for way in (1, -1)
                ]
                rows.append([instance, a, b, *(float(mean(each)) for each in shares), paired(*shares)[0]])
    rows = [[*row, float(p)] for row, p in zip(rows, holm([row[-1] for row in rows]), strict=True)]
    return Table(
        "coverage",
        "The share of one front that another dominates",
        ["instance", "A", "B", "C(A, B)", "C(B, A)", "Wilcoxon p", "Holm"],
        rows,
    )


def _corrected(rows: list[list[Any]]) -> list[list[Any]]:
    """Rows that end in two p-values, each of which gets its correction within these rows."""
    wilcoxon, t = (holm([row[at] for row in rows]).tolist() for at in (-2, -1))
    return [[*row[:-1], a, row[-1], b] for row, a, b in zip(rows, wilcoxon, t, strict=True)]


def _tests(findings: Findings) -> Iterator[Table]:
    names = list(findings.design.algorithms)
    across, within, omnibus = [], [], []
    firsts = {next(iter(findings.first(instance).objectives)) for instance in findings.results}
    for measure, samples in findings.measures.items():
        # Instances differ in scale, so across them the first objective counts as its RPD.
        title, scaled = (
            (
                f"{measure} RPD",
                {key: findings.deviations[key] for key in samples if key in findings.deviations},
            )
            if measure in firsts
            else (measure, samples)
        )
        pooled, separate = [], []
        for a, b in combinations(names, 2):
            if len(means := _complete(scaled, [a, b])) > 1:
                pooled.append(
                    [title, a, b, len(means), *(float(mean(each)) for each in means.T), *paired(*means.T)]
                )
            for instance, groups in samples.items():
                if seeds := [seed for seed in groups.get(a, ()) if seed in groups.get(b, ())]:
                    ours, theirs = ([groups[name][seed] for seed in seeds] for name in (a, b))
                    separate.append(
                        [
                            measure,
                            instance,
                            a,
                            b,
                            len(seeds),
                            _above(mean(ours), mean(theirs)),
                            *paired(ours, theirs),
                        ]
                    )
        across += _corrected(pooled)
        within += _corrected(separate)
        if not math.isnan(p := friedman(means := _complete(samples, names))):
            omnibus.append([title, *means.shape, p])
    p_values = ["Wilcoxon p", "Wilcoxon Holm", "t p", "t Holm"]
    yield Table(
        "friedman", "Friedman's test of all algorithms", ["measure", "instances", "algorithms", "p"], omnibus
    )
    yield Table(
        "tests",
        "Pairs, over the instances' means",
        ["measure", "A", "B", "instances", "mean A", "mean B", *p_values],
        across,
    )
    yield Table(
        "tests-by-instance",
        "Pairs, over the seeds",
        ["measure", "instance", "A", "B", "seeds", "% A above B", *p_values],
        within,
        False,
    )
