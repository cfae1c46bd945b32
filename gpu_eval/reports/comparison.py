"""The tables that journals print: an algorithm in each column, each set against the baseline."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from gpu_eval.reports import statistics
from gpu_eval.reports.measures import Findings, Lead, mean
from gpu_eval.reports.statistics import LEVEL
from gpu_eval.reports.table import BETTER, SIMILAR, WORSE, Cell, Marked, Table, file_name

Runs = Mapping[str, Mapping[object, Fraction]]  # By algorithm, and by what pairs its runs with another's.
Test = Callable[[Mapping[object, Fraction], Mapping[object, Fraction]], statistics.Difference]


def _independent(ours: Mapping[object, Fraction], theirs: Mapping[object, Fraction]) -> statistics.Difference:
    return statistics.rank_sum(list(ours.values()), list(theirs.values()))


def _paired(ours: Mapping[object, Fraction], theirs: Mapping[object, Fraction]) -> statistics.Difference:
    return statistics.signed_rank([value - theirs[key] for key, value in ours.items() if key in theirs])


class _Row:
    """Each algorithm against the baseline, with the p-values corrected along the row."""

    def __init__(self, runs: Runs, base: str, test: Test, maximised: bool) -> None:
        self._runs, self._sign = runs, -1 if maximised else 1
        self.tests = {
            name: test(own, runs[base]) for name, own in runs.items() if name != base and base in runs
        }
        self.corrected = dict(
            zip(self.tests, statistics.holm([each.p for each in self.tests.values()]).tolist(), strict=True)
        )

    @property
    def is_hopeless(self) -> bool:
        """Whether no values at all could have shown a difference."""
        least = [each.least_p for each in self.tests.values()]
        return bool(least) and min(least) * len(least) > LEVEL

    def sign(self, name: str) -> str:
        if name not in self.tests:
            return ""
        if not self.corrected[name] <= LEVEL:
            return SIMILAR
        return BETTER if self._sign * self.tests[name].effect < 0 else WORSE

    def cells(self, names: Sequence[str]) -> list[Cell]:
        means = {name: mean(own.values()) for name, own in self._runs.items()}
        best = min(self._sign * each for each in means.values())
        return [
            Marked(
                float(means[name]), self._sign * means[name] == best, _sd(self._runs[name]), self.sign(name)
            )
            if name in means
            else None
            for name in names
        ]


def _sd(runs: Mapping[object, Fraction]) -> float:
    return float(np.std(list(map(float, runs.values()))))


def _table(findings: Findings, name: str, title: str, key: str, rows: Mapping[str, _Row], test: str) -> Table:
    names, base = findings.algorithms, findings.baseline
    body = [[label, *row.cells(names)] for label, row in rows.items()]
    if len(names) == 1:
        return Table(name, title, [key, *names], body)
    signs = BETTER, WORSE, SIMILAR
    counts = [
        ""
        if each == base
        else "/".join(str(sum(row.sign(each) == sign for row in rows.values())) for sign in signs)
        for each in names
    ]
    note = (
        f"The best mean of each row is bold. {BETTER}, {WORSE} and {SIMILAR} say that an algorithm is "
        f"significantly better than {base}, significantly worse, or neither, by {test}, two-sided at the "
        f"level of {LEVEL}, with Holm's correction within each row."
    )
    if hopeless := sum(row.is_hopeless for row in rows.values()):
        where = "There are" if hopeless == len(rows) else f"In {hopeless} of the rows there are"
        note += f" {where} too few seeds for any difference to be significant."
    return Table(name, title, [key, *names], [*body, ["/".join(signs), *counts]], note=note, footer=1)


def _by_group(findings: Findings, lead: Lead) -> dict[str, _Row]:
    """An algorithm only counts in a group if it has run on all of its instances."""
    members: dict[str, list[str]] = {}
    for instance in lead.scaled:
        members.setdefault(findings.groups[instance], []).append(instance)
    rows = {}
    for group, instances in members.items():
        runs: Runs = {
            name: {
                (each, seed): value for each in instances for seed, value in lead.scaled[each][name].items()
            }
            for name in findings.algorithms
            if all(name in lead.scaled[each] for each in instances)
        }
        if runs:
            rows[group] = _Row(runs, findings.baseline, _paired, lead.scaled_is_maximised)
    return rows


def comparisons(findings: Findings) -> Iterator[Table]:
    tests: list[list[Cell]] = []
    for number, lead in enumerate(findings.leads, 1):
        rows = {
            instance: _Row(runs, findings.baseline, _independent, lead.is_maximised)  # type: ignore[arg-type]
            for instance, runs in lead.samples.items()
        }
        name, title = file_name("comparison", lead.name, number), f"Mean (sd) of {lead.title}"
        table = _table(findings, name, title, "instance", rows, "Wilcoxon's rank-sum test")
        yield table._replace(note=f"{table.note} {lead.note}".strip())
        if groups := _by_group(findings, lead):
            name, title = (
                file_name("groups", lead.name, number),
                f"{lead.mean_name} (sd) by group of instances",
            )
            test = "Wilcoxon's signed-rank test on runs that are paired by instance and seed"
            yield _table(findings, name, title, "group", groups, test)
        tests += [
            [lead.name, instance, each, found.p, row.corrected[each], (1 + found.effect) / 2, row.sign(each)]
            for instance, row in rows.items()
            for each, found in row.tests.items()
            if not math.isnan(found.p)
        ]
    yield Table(
        "comparison-tests",
        f"Rank-sum tests against {findings.baseline}",
        ["measure", "instance", "algorithm", "p", "Holm", "A12", "verdict"],
        [[*row[:-1], {BETTER: "better", WORSE: "worse"}.get(str(row[-1]), "neither")] for row in tests],
        brief=False,
        note="A12 is Vargha and Delaney's effect size: the chance that a run has a higher value than the "
        "baseline's.",
        p_values=("p", "Holm"),
    )
