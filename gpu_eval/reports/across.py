"""What holds across the instances: mean ranks, and means with their intervals."""

from collections.abc import Iterator
from typing import NamedTuple

from scipy.stats import rankdata

from gpu_eval.reports import statistics
from gpu_eval.reports.measures import Findings, Lead, complete
from gpu_eval.reports.table import Cell, Marked, Table


class Ranking(NamedTuple):
    ranks: dict[str, float]
    instances: int
    difference: float


def ranking(findings: Findings, lead: Lead) -> Ranking | None:
    names = findings.algorithms
    means = complete(lead.samples, names).astype(float) * (-1 if lead.is_maximised else 1)
    if min(means.shape) < 2:
        return None
    ranks = dict(zip(names, rankdata(means, axis=1).mean(axis=0).tolist(), strict=True))
    return Ranking(ranks, len(means), statistics.critical_difference(*means.shape))


def intervals(findings: Findings, lead: Lead) -> dict[str, statistics.Interval]:
    """Over the means of the instances that all have run on; with only one, over its seeds."""
    names = findings.algorithms
    whole = [groups for groups in lead.scaled.values() if set(names) <= groups.keys()]
    samples = (
        [list(whole[0][name].values()) for name in names]
        if len(whole) == 1
        else complete(lead.scaled, names).T.tolist()
    )
    return {name: statistics.interval(own) for name, own in zip(names, samples, strict=True) if len(own) > 1}


def tables(findings: Findings) -> Iterator[Table]:
    ranks: list[list[Cell]] = []
    means: list[list[Cell]] = []
    for lead in findings.leads:
        if found := ranking(findings, lead):
            best = min(found.ranks.values())
            ranks += [
                [lead.name, name, found.instances, Marked(rank, rank == best), found.difference]
                for name, rank in sorted(found.ranks.items(), key=lambda pair: pair[1])
            ]
        means += [
            [lead.mean_name, name, each.size, *each[:3]] for name, each in intervals(findings, lead).items()
        ]
    yield Table(
        "ranks",
        "Mean ranks over the instances",
        ["measure", "algorithm", "instances", "mean rank", "critical difference"],
        ranks,
        note=f"By Nemenyi's test at the level of {statistics.LEVEL}, two differ if their ranks are so far "
        "apart.",
    )
    yield Table(
        "intervals",
        "Means with Student's 95% intervals",
        ["measure", "algorithm", "n", "mean", "low", "high"],
        means,
        brief=False,
        note="They are over the instances' means, or over the seeds if there is one instance.",
    )
