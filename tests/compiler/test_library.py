"""Functions of NumPy and of Python's library give what the originals give, and fail where those raise."""

import itertools
import logging
import math
import operator
import statistics
from collections import Counter, deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pytest

import gpu_eval as ge

GENOMES = np.array(list(itertools.permutations(range(5))))
TABLE = np.array([[3, 1, 4], [1, 5, 9], [2, 6, 5], [3, 5, 8], [9, 7, 9]])
DUE = [5, 9, 14, 20, 31]
AWKWARD = [1e16, 1.0, -1e16, 0.1, 2.0**-53]
LOG = logging.getLogger(__name__)


def weigh(items):
    return sum((place + 1) * item for place, item in enumerate(items))


def arithmetic(order: list):
    a, b, c = order[:3]
    whole = math.gcd(6 * a, -4 * b) + 7 * math.lcm(a, -b) + math.factorial(4 * c) + math.comb(15 * a, 7 * b)
    return whole + math.isclose(a, b, abs_tol=1) + 2 * math.isclose(math.inf if a else 1, math.inf, rel_tol=b)


def exact_sums(order: list):
    tie = math.fsum([1.0, 2.0**-53, 2.0**-106 * (order[0] - 2)])
    return math.fsum(AWKWARD[each] for each in order[:4]) % 7 + (tie - 1) * 2**52


def averages(order: list):
    thirds = [each / 3 + 0.1 for each in order[:3]]
    found = statistics.mean(thirds), statistics.mean([0.1] * 3), statistics.fmean(thirds)
    return weigh(found) + DUE[statistics.mean([order[0]] * 2)] + statistics.median(order[: 2 + order[0] % 2])


def reductions(order: list):
    rows = TABLE[order[:3]]
    shares = rows / rows.sum(axis=1, keepdims=True) + rows.max(0, keepdims=True)
    found = np.ptp(rows), weigh(np.ptp(rows, axis=0)), np.trace(rows), weigh(shares[0]), np.average(order[:2])
    return (
        weigh(found) + np.average(order, weights=DUE) + weigh(rows.var(axis=1, ddof=1)) + np.std(rows, ddof=2)
    )


def orders(order: list):
    row, column = np.unravel_index(TABLE[order].argmax(), TABLE.shape)
    by_both = np.lexsort((order, TABLE[:, 0] % 2))
    rest, both = np.setdiff1d(np.arange(6), order[:2]), np.union1d(order[:2], [1, 7])
    return weigh((row, column, weigh(by_both), weigh(rest), weigh(both), weigh(np.take(TABLE, order))))


def shapes(order: list):
    genes, loads = np.array(order), np.zeros(3)
    np.add.at(loads, genes % 3, DUE)
    np.add.at(loads, [0, 0], 0.5)
    np.array_split(genes, 3)[1][0] = 9  # The parts are views.
    parts = [weigh(each) for each in np.array_split(genes, order[0] + 3) + np.split(genes, order[1:3])]
    grids = np.outer(order, DUE)[1], np.column_stack((order, DUE))[2], np.eye(5, dtype=int)[order[0]]
    return weigh(parts) + weigh(loads) + weigh(map(weigh, grids))


def comparisons(order: list):
    far = np.array([math.inf, 1, -math.inf, 2.00001, 3])[order]
    found = np.isclose(far, far[::-1]).sum(), np.isclose(far[0], 2), np.allclose(far[:2], [1, 2])
    signs = weigh(np.sign(np.array(order) - 2)) + weigh(np.sign(far)) + np.greater_equal(order, 2).argmax()
    same = np.array_equal(order[: order[0]], [2, 1]) + 2 * np.array_equal(TABLE, order)
    return weigh(found) + signs + same + min(np.iinfo(np.int8).max - order[0], np.finfo(float).max)


def containers(order: list):
    queue, table = deque(order), {order[0]: 1, 7: 2}
    queue.rotate(order[0] * 3 - 7)
    queue.extendleft(order[:2])
    merged = {order[1]: 5, **table, 2: 3} | {order[2]: 4}
    table |= merged
    ranked = Counter(each % 3 for each in order[:4]).most_common(order[1] - 1)
    pairs = (*merged.items(), *table.items(), *ranked, *itertools.permutations(order[:3], 2))
    queue.extend(map(operator.add, itertools.repeat(2), itertools.repeat(order[0], order[1] - 1)))
    return weigh(queue) + weigh(key + 9 * item for key, item in pairs)


def names(order: list):
    name = f"\u3000 MM{order[0]}M{order[1]}\n"
    edited = (
        name.strip(),
        name.lstrip(" \u3000M"),
        name.rstrip(),
        name.replace("MM", ""),
        name.replace("", "-"),
    )
    return weigh(weigh(map(ord, each)) for each in edited) + int(name.strip().replace("M", ""))


class Span(NamedTuple):
    start: int
    end: int = 2


@dataclass
class Route:
    stops: list
    load: int = 0
    visits: list = field(init=False, default_factory=list)

    def __iter__(self):
        return iter(self.stops)


def records(order: list):
    (route := Route(order[:3])).visits.append(1)
    other, row = replace(route, load=order[3]), [order[0], "label", 2.5, None, [1]]
    other.stops.append(7)
    setattr(route, "load", 4)  # noqa: B010
    row[4].append(order[1])
    LOG.debug("at %s", row)
    logging.info(f"{route}")
    asked = getattr(TABLE, "shape", None)[0] + hasattr(order, "shape") + getattr(order[0], "size", 3)
    found = weigh(route), other.load, len(other.visits), route.load, weigh(row[4]), asked
    return weigh(found) + weigh(Span(order[0])._replace(end=order[1]))


def changed_under_an_iterator(order: list):
    """Each iterator reads an item only at its turn."""
    items, table, total = list(order), dict(enumerate(order)), 0
    for place, (a, b) in enumerate(itertools.pairwise(items)):
        items[place + 1] += 1
        items[(place + 2) % 5] += 100
        total = 3 * total + a - 2 * b
    for place, running in enumerate(itertools.accumulate(items, initial=1)):
        items[place % 5] -= order[0]
        total += running
    for a, b in itertools.pairwise(each for each in items if each % 3):
        items[-1] += 3
        total += a * b
    del table[order[0]]
    for place, value in zip(order, table.values(), strict=False):
        table[max(table)] += place
        total += value
    copied = np.stack(grid := TABLE[order])
    copied[0] = 0
    return (
        total + grid.sum() + weigh(a - b for a, b in zip(itertools.accumulate(order, max), DUE, strict=True))
    )


EXACT = (
    *(arithmetic, exact_sums, averages, reductions, orders, shapes, comparisons),
    *(containers, names, records, changed_under_an_iterator),
)


def scored(function, backend, genomes=GENOMES):
    evaluator = ge.Evaluator(ge.Custom(function, order=ge.Permutation(5)), backend)
    assert evaluator.backend == backend
    return evaluator.evaluate(genomes)[function.__name__].tolist()


@pytest.mark.parametrize("function", EXACT)
def test_it_gives_pythons_value(function):
    assert scored(function, "numba") == [function(each) for each in GENOMES.tolist()]


@pytest.mark.parametrize("function", [arithmetic, exact_sums, changed_under_an_iterator])
def test_a_device_gives_the_same(function, cupy):
    assert scored(function, "cuda", GENOMES[::11]) == [function(each) for each in GENOMES[::11].tolist()]


def spreads(order: list):
    items = [1e9 + DUE[each] / 3 for each in order[:3]]
    found = statistics.stdev(items), statistics.pstdev(order[:2]), statistics.variance(order[:3])
    return weigh(found) + statistics.pvariance(items) + math.log(order[0] + 1, 3)


def test_spreads_agree_but_for_their_last_bits():
    assert scored(spreads, "numba") == pytest.approx([spreads(each) for each in GENOMES.tolist()], rel=1e-14)


def raising(order: list):
    """No genome of the self-check begins with 3, 2, 1."""
    if order[:3] != [3, 2, 1] or order[3] == 5:
        return 0
    return statistics.stdev(order[:1]) if order[3] else np.average([1, 2], weights=[order[3]] * 2)


@pytest.mark.parametrize(("last", "cause"), [([4, 0], "two data points"), ([0, 4], "sum to zero")])
def test_it_fails_where_the_original_raises(last, cause):
    with pytest.raises(ValueError, match=f"test_library.py, line .*{cause}"):
        scored(raising, "numba", [[3, 2, 1, *last]])


def test_a_mean_that_python_would_cut_is_left_to_python():
    def cut(order: np.ndarray):
        return statistics.mean(order[:2])

    (fault,) = ge.Custom(cut, order=ge.Permutation(5)).faults
    assert "use np.mean" in fault.cause and fault.location.text == "statistics.mean(order[:2])"


def test_what_zip_reads_past_its_end_is_not_lost():
    def popped(order: list):
        rest = list(order)
        return weigh(a + b for a, b in zip((rest.pop() for _ in range(4)), [1, 2], strict=False)) + len(rest)

    with pytest.warns(UserWarning, match="zip reads one more item"):
        evaluator = ge.Evaluator(ge.Custom(popped, order=ge.Permutation(5)))
    assert evaluator.evaluate(GENOMES)["popped"].tolist() == list(map(popped, GENOMES.tolist()))


@pytest.mark.parametrize("make", [itertools.accumulate, itertools.pairwise])
def test_what_follows_a_sets_order_is_left_to_python(make):
    def largest(order: list):
        return np.sum(max(make({8 * each - 9 for each in order})))

    assert "set's order" in ge.Custom(largest, order=ge.Permutation(5)).faults[0].cause
