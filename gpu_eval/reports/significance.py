"""The tests between every two algorithms, and of all together."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

from algorithms.indicators import coverage
from gpu_eval.fronts import minimised
from gpu_eval.reports.measures import Findings, above, complete, mean
from gpu_eval.reports.statistics import LEVEL, friedman, holm, paired, paired_effect
from gpu_eval.reports.table import Cell, Table

_P_VALUES = ["Wilcoxon p", "Wilcoxon Holm", "t p", "t Holm"]
_EFFECT = "rank-biserial r"
_METHOD = (
    "Wilcoxon's signed-rank test and the paired t test are two-sided, and Holm's correction covers the "
    "rows of one measure. The effect size r runs from −1, where A is always lower, to 1."
)


class _Family:
    """Pairs of samples whose p-values are corrected together."""

    def __init__(self) -> None:
        self._rows: list[list[Cell]] = []
        self._found: list[tuple[float, float, float]] = []
        self._least = 1.0

    def add(self, row: list[Cell], a: Sequence[Fraction], b: Sequence[Fraction]) -> None:
        effect, least = paired_effect([x - y for x, y in zip(a, b, strict=True)])
        self._rows.append(row)
        self._found.append((*paired(a, b), effect))
        self._least = min(self._least, least)

    @property
    def is_hopeless(self) -> bool:
        return bool(self._rows) and self._least * len(self._rows) > LEVEL

    def rows(self, with_t: bool = True) -> list[list[Cell]]:
        corrected = [holm([each[at] for each in self._found]).tolist() for at in (0, 1)]
        return [
            [*row, p, p_holm, *[t, t_holm] * with_t, effect]
            for row, (p, t, effect), p_holm, t_holm in zip(self._rows, self._found, *corrected, strict=True)
        ]


def _too_few(families: Sequence[_Family], what: str) -> str:
    warning = f" There are too few {what} for any difference to be significant by Wilcoxon's corrected test."
    return warning * any(each.is_hopeless for each in families)


def _coverage(findings: Findings) -> Table:
    family = _Family()
    for instance in filter(findings.has_fronts, findings.results):
        for (a, ours), (b, theirs) in combinations(findings.results[instance].items(), 2):
            if pairs := [(minimised(ours[seed]), minimised(theirs[seed])) for seed in ours if seed in theirs]:
                shares = [
                    [Fraction(coverage(*pair[::way])).limit_denominator() for pair in pairs]
                    for way in (1, -1)
                ]
                family.add([instance, a, b, *(float(mean(each)) for each in shares)], *shares)
    return Table(
        "coverage",
        "The share of one front that another dominates",
        ["instance", "A", "B", "C(A, B)", "C(B, A)", "Wilcoxon p", "Holm", _EFFECT],
        family.rows(with_t=False),
        note=_too_few([family], "seeds").strip(),
        p_values=("Wilcoxon p", "Holm"),
    )


def tests(findings: Findings) -> Iterator[Table]:
    names, omnibus = findings.algorithms, list[list[Cell]]()
    across, within = list[_Family](), list[_Family]()
    firsts = {next(iter(findings.first(instance).objectives)) for instance in findings.results}
    leading = [lead.name for lead in findings.leads]
    for measure in dict.fromkeys([*leading, *findings.measures]):
        title, scaled = measure, (samples := findings.measures[measure])
        if measure in firsts:  # Instances differ in scale, so across them it counts as its RPD.
            title = f"{measure} RPD"
            scaled = {key: findings.deviations[key] for key in samples if key in findings.deviations}
        across.append(_Family())
        within.append(_Family())
        for a, b in combinations(names, 2):
            if len(means := complete(scaled, [a, b])) > 1:
                across[-1].add([title, a, b, len(means), *(float(mean(each)) for each in means.T)], *means.T)
            for instance, groups in samples.items():
                if seeds := [seed for seed in groups.get(a, ()) if seed in groups.get(b, ())]:
                    ours, theirs = ([groups[name][seed] for seed in seeds] for name in (a, b))
                    row: list[Cell] = [measure, instance, a, b, len(seeds), above(mean(ours), mean(theirs))]
                    within[-1].add(row, ours, theirs)
        p, concordance = friedman(means := complete(samples, names))
        if not math.isnan(p):
            omnibus.append([title, *means.shape, p, concordance])
    yield _coverage(findings)
    yield Table(
        "friedman",
        "Friedman's test of all algorithms",
        ["measure", "instances", "algorithms", "p", "Kendall's W"],
        omnibus,
        p_values=("p",),
    )
    yield Table(
        "tests",
        "Pairs, over the instances' means",
        ["measure", "A", "B", "instances", "mean A", "mean B", *_P_VALUES, _EFFECT],
        [row for family in across for row in family.rows()],
        note=_METHOD + _too_few(across, "instances"),
        p_values=_P_VALUES,
    )
    yield Table(
        "tests-by-instance",
        "Pairs, over the seeds",
        ["measure", "instance", "A", "B", "seeds", "% A above B", *_P_VALUES, _EFFECT],
        [row for family in within for row in family.rows()],
        brief=False,
        note=_METHOD + _too_few(within, "seeds"),
        p_values=_P_VALUES,
    )
