"""Statistical tests. Each gives NaN where there is too little data for it."""

import warnings
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import stats

from instances.times import Array

_MOST_EXACT = 500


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


def friedman(means: Array) -> float:
    """The p-value for a table by instance and algorithm."""
    if means.shape[0] < 2 or means.shape[1] < 3:
        return np.nan
    table = means.astype(float)
    return float(stats.friedmanchisquare(*table.T).pvalue) if np.ptp(table, axis=1).any() else 1.0


def holm(p_values: Sequence[float]) -> Array:
    """The p-values of a family of tests, corrected by Holm's (1979) step-down method."""
    corrected = np.array(p_values, float)
    order = corrected.argsort(kind="stable")[: np.isfinite(corrected).sum()]
    corrected[order] = np.minimum(np.maximum.accumulate(corrected[order] * np.arange(len(order), 0, -1)), 1)
    return corrected
