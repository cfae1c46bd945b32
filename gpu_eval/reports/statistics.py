"""Statistical tests. Each gives NaN where there is too little data for it."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import stats

from instances.times import Array


def paired(a: Sequence[float], b: Sequence[float]) -> tuple[float, float]:
    """The two-sided p-values of Wilcoxon's signed-rank test and of the paired t test."""
    differences = np.subtract(a, b, dtype=float)
    if len(differences) < 2 or not np.isfinite(differences).all():
        return np.nan, np.nan
    if not differences.any():
        return 1.0, 1.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Equal differences have no variance, and a p-value of 0.
        return _signed_rank(differences), float(stats.ttest_1samp(differences, 0).pvalue)


def _signed_rank(differences: Array) -> float:
    differences = differences[differences != 0]
    tied = len(np.unique(np.abs(differences))) < len(differences)
    if not tied or len(differences) > 13:
        return float(stats.wilcoxon(differences).pvalue)
    # SciPy enumerates the signs here too, but one at a time, which takes seconds.
    ranks = stats.rankdata(np.abs(differences))
    sums = (np.arange(2 ** len(ranks))[:, None] >> np.arange(len(ranks)) & 1) @ ranks
    return float(
        np.mean(np.abs(sums - ranks.sum() / 2) >= abs(ranks[differences > 0].sum() - ranks.sum() / 2))
    )


def friedman(means: Array) -> float:
    """The p-value for a table by instance and algorithm."""
    if means.shape[0] < 2 or means.shape[1] < 3:
        return np.nan
    return float(stats.friedmanchisquare(*means.T).pvalue) if np.ptp(means, axis=1).any() else 1.0


def holm(p_values: Sequence[float]) -> Array:
    """The p-values of a family of tests, corrected by Holm's (1979) step-down method."""
    corrected = np.array(p_values, float)
    order = corrected.argsort(kind="stable")[: np.isfinite(corrected).sum()]
    corrected[order] = np.minimum(np.maximum.accumulate(corrected[order] * np.arange(len(order), 0, -1)), 1)
    return corrected
