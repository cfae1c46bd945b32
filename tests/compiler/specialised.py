"""Compares the programs that the passes make with the general one, which other tests compare with Python."""

import itertools

import numpy as np

from compiler.passes.pipeline import Passes
from compiler.runtime import cpu
from compiler.runtime.executor import FINISHED
from cpu_fallback.rows import score
from cpu_fallback.specialised import scorers

# All on comes first, and then each one off.
SWITCHES = sorted(map(Passes._make, itertools.product((True, False), repeat=len(Passes._fields))), key=sum)[
    ::-1
]
WIDTHS = 16, 8, 32  # As for AVX2, NEON and AVX-512.


def in_general(function, genes, values):
    """Which rows it takes."""
    run = cpu.bind(score, function, genes, values, None, np.True_)
    return np.array([run(slice(row, row + 1)) == FINISHED for row in range(len(values))])


def handed_over(scorer, genes, values):
    """The rows that it leaves to the general program."""
    left = np.zeros(len(values), bool)

    def general(rows):
        left[rows] = True
        return FINISHED

    scorer.bind(genes, values, True, general)()
    return left


def compare(instance, seed, passes=SWITCHES[0], lanes=16, function=None):
    """Returns what became of it. Any disagreement raises."""
    function, outcomes = function or instance.analysis.decoder, []
    genes = tuple(instance.narrowed(instance.random_population(96, np.random.default_rng(seed))))
    wanted = np.zeros((96, instance.value_width), instance.value_type)
    is_good = in_general(function, genes, wanted)
    good, bad = np.flatnonzero(is_good), np.flatnonzero(~is_good)
    for scorer in scorers(function, genes, wanted, passes, lanes):
        rows = np.resize(good, 96 * bool(len(good)))
        found = np.full_like(wanted[rows], 12345)
        left = handed_over(scorer, tuple(each[rows] for each in genes), found)
        assert found[~left].tobytes() == wanted[rows][~left].tobytes(), (scorer.lanes, found, wanted[rows])
        for row in bad[:8]:  # Each in another lane, among rows that do not fail.
            rows = np.resize(good if len(good) else bad, scorer.lanes)
            rows[row % scorer.lanes] = row
            assert handed_over(scorer, tuple(each[rows] for each in genes), wanted[rows]).all(), scorer.lanes
        kind = "scalar" if scorer.lanes == 1 else "lanes"
        outcomes.append(kind + ", handed over" * bool(left.any()) + ", only errors" * (not len(good)))
    return outcomes or ["not specialised"]
