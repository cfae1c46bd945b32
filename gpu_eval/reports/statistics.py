"""Statistical tests. Each gives NaN where there is too little data for it."""

import math
import warnings
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats

from instances.times import Array

LEVEL = 0.05
_MOST_EXACT, _MOST_EXACT_RUNS = 500, 100


class Difference(NamedTuple):
    p: float  # Two-sided.
    effect: float  # The rank-biserial correlation: from -1, if the first is always lower, to 1.
    least_p: float  # That so many values could give.


class Interval(NamedTuple):
    mean: float
    low: float
    high: float
    size: int


def paired(a: Sequence[Fraction], b: Sequence[Fraction]) -> tuple[float, float]:
    """The two-sided p-values of Wilcoxon's signed-rank test and of the paired t test."""
    differences = np.array([float(x - y) for x, y in zip(a, b, strict=True)])  # Equal ones stay equal.
    if len(differences) < 2 or not np.isfinite(differences).all():
        return np.nan, np.nan
    if not differences.any():
        return 1.0, 1.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Equal differences have no variance, and a p-value of 0.
        return _signed_rank(differences), float(stats.ttest_1samp(differences, 0).pvalue)


def paired_effect(differences: Sequence[Fraction]) -> tuple[float, float]:
    """The rank-biserial correlation, and the least p-value that so many pairs could give."""
    moved, least = (
        np.array([each for each in differences if each], float),
        min(2 * 0.5 ** len(differences), 1),
    )
    if not moved.size:
        return 0.0, least
    ranks = stats.rankdata(np.abs(moved))
    return float(ranks @ np.sign(moved) / ranks.sum()), least


def signed_rank(differences: Sequence[Fraction]) -> Difference:
    """Wilcoxon's test of paired differences."""
    p = _signed_rank(np.array(differences, float)) if any(differences) else 1.0
    return Difference(p if differences else math.nan, *paired_effect(differences))


def rank_sum(a: Sequence[Fraction], b: Sequence[Fraction]) -> Difference:
    """Wilcoxon's, or Mann and Whitney's, test. It is exact with ties too, unless the samples are large."""
    values, count = np.array([*a, *b], float), len(a)
    ranks = (2 * stats.rankdata(values)).astype(int)
    own, least = int(ranks[:count].sum()), min(2 / math.comb(len(values), count), 1)
    effect = (own - count * (count + 1)) / (count * len(b)) - 1
    if not np.ptp(values):
        return Difference(1.0, 0.0, least)
    if len(values) > _MOST_EXACT_RUNS:
        p = stats.mannwhitneyu(values[:count], values[count:], method="asymptotic").pvalue
        return Difference(float(p), effect, least)
    ways = np.zeros((count + 1, ranks.sum() + 1))  # To choose so many ranks with this sum.
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    tail = min(ways[count, : own + 1].sum(), ways[count, own:].sum()) / ways[count].sum()
    return Difference(min(float(2 * tail), 1.0), effect, least)


def interval(sample: Sequence[Fraction]) -> Interval:
    """Student's, for the mean."""
    values = np.array(sample, float)
    half = float(stats.t.ppf(1 - LEVEL / 2, len(values) - 1) * values.std(ddof=1) / math.sqrt(len(values)))
    return Interval(mean := float(values.mean()), mean - half, mean + half, len(values))


@cache
def critical_difference(instances: int, algorithms: int) -> float:
    """Between two mean ranks, by Nemenyi's test (Demšar 2006)."""
    spread = stats.studentized_range.ppf(1 - LEVEL, algorithms, np.inf)
    return float(spread * math.sqrt(algorithms * (algorithms + 1) / (12 * instances)))


def _signed_rank(differences: Array) -> float:
    """Exact, with mean ranks for ties, where SciPy approximates in ways that depend on its version."""
    differences = differences[differences != 0]
    ranks = (2 * stats.rankdata(np.abs(differences))).astype(int)
    lesser = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    if len(ranks) > _MOST_EXACT:
        return float(
            2 * stats.norm.cdf((2 * lesser - ranks.sum()) / np.sqrt(np.square(ranks, dtype=float).sum()))
        )
    chances = np.zeros(lesser + 1)  # Of each sum of the positive ranks, when every sign is a coin.
    chances[0] = 1
    for rank in ranks:
        chances[rank:] += chances[: max(len(chances) - rank, 0)].copy()
        chances /= 2
    return min(float(2 * chances.sum()), 1.0)


def friedman(means: Array) -> tuple[float, float]:
    """For a table by instance and algorithm: the p-value, and Kendall's W as the size of the effect."""
    instances, algorithms = means.shape
    if instances < 2 or algorithms < 3:
        return np.nan, np.nan
    if not np.ptp(table := means.astype(float), axis=1).any():
        return 1.0, 0.0
    found = stats.friedmanchisquare(*table.T)
    return float(found.pvalue), float(found.statistic / (instances * (algorithms - 1)))


def holm(p_values: Sequence[float]) -> Array:
    """The p-values of a family of tests, corrected by Holm's (1979) step-down method."""
    corrected = np.array(p_values, float)
    order = corrected.argsort(kind="stable")[: np.isfinite(corrected).sum()]
    corrected[order] = np.minimum(np.maximum.accumulate(corrected[order] * np.arange(len(order), 0, -1)), 1)
    return corrected
