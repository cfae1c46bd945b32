"""Each statistic against SciPy, or a worked example."""

from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from gpu_eval.reports import statistics
from gpu_eval.reports.charts import cliques
from gpu_eval.reports.measures import exact, mean
from gpu_eval.reports.statistics import friedman, holm, paired


def test_statistics_match_known_values():
    assert holm([0.01, np.nan, 0.04, 0.03]) == pytest.approx([0.03, np.nan, 0.06, 0.06], nan_ok=True)
    tied = np.array([1, 1, -1, 2, 3, 3, 0, 4])
    assert paired(tied, tied * 0) == pytest.approx(
        (stats.wilcoxon(tied).pvalue, stats.ttest_1samp(tied, 0).pvalue)
    )
    assert paired([1, 2, 3, 4, 5], [0] * 5)[0] == 2 / 32 and paired([1, 2], [1, 2]) == (1, 1)
    assert friedman(np.array([[1, 2, 3]] * 4)) == pytest.approx((np.exp(-4), 1))
    assert friedman(np.ones((3, 3))) == (1, 0)


def test_equal_means_are_ties_in_any_order():
    runs = [0.1, 0.7, 1e-3, 12.3, 0.2]
    assert len({mean(map(exact, order)) for order in permutations(runs)}) == 1
    assert mean(map(exact, [0.1, 0.5])) == mean(map(exact, [0.2, 0.4]))


def test_wilcoxon_with_ties_is_exact():
    assert paired([1] * 11 + [-1] * 3, [0] * 14)[0] == pytest.approx(2 * 470 / 2**14)
    assert paired(list(range(1, 9)), [0] * 8)[0] == 2 / 2**8


@pytest.mark.parametrize(
    ("first", "second", "values"), [(5, 5, 4), (7, 3, 3), (2, 6, 9), (20, 30, 10**9), (70, 60, 9)]
)
def test_the_rank_sum_test_and_its_effect(first, second, values):
    rng = np.random.default_rng(first)
    a, b = rng.integers(values, size=first), rng.integers(values, size=second) + values // 3
    method = stats.PermutationMethod() if first < 20 else "exact" if first < 70 else "asymptotic"
    wanted, found = stats.mannwhitneyu(a, b, method=method), statistics.rank_sum(a, b)
    assert (found.p, (1 + found.effect) / 2) == pytest.approx(
        (wanted.pvalue, wanted.statistic / first / second)
    )
    assert statistics.rank_sum(np.arange(first), np.arange(second) + first).p == pytest.approx(
        found.least_p, abs=1e-20
    )


def test_the_rank_biserial_correlation_of_pairs():
    found = statistics.signed_rank(list(map(Fraction, [3, -1, 4, 0, 2])))
    assert found == pytest.approx((stats.wilcoxon([3, -1, 4, 2]).pvalue, (9 - 1) / 10, 2 / 32))


def test_an_interval_is_students():
    sample = [3, 1, 4, 1, 5, 9]
    assert statistics.interval(sample)[1:3] == pytest.approx(
        stats.ttest_1samp(sample, 0).confidence_interval()
    )


def test_the_critical_difference_of_demsars_example():
    """Section 3.2.2 of Demšar (2006): four classifiers on 14 data sets."""
    difference = statistics.critical_difference(14, 4)
    assert round(difference, 2) == 1.25
    assert cliques([1.964, 2.0, 2.893, 3.143], difference) == [(1.964, 3.143)]
    assert cliques([1.964, 2.0, 2.893, 3.143], 1.12) == [(1.964, 2.893), (2.893, 3.143)]
