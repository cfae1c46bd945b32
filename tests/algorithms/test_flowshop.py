from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_eval as ge
from algorithms.flowshop import beam_guide, blocks, iterated_greedy
from algorithms.flowshop.tabu import TabuAll, TabuBlock1, TabuBlock2
from algorithms.run import Budget, Run
from compiler.numba.jit import aligned_copy
from cpu_fallback.flowshop.insertion import new_scan
from gpu_eval.problems import searches
from gpu_eval.scoring.engine import Engine
from tests.shops import flow_shop


def makespans(instance, sequences):
    return ge.Evaluator(instance, "numpy").evaluate(sequences)["makespan"]


def test_neh_gives_the_published_makespan():
    result = ge.solve(ge.load("ta001"), "neh")
    assert (result.objectives, result.evaluations, result.best_known) == ({"makespan": 1286}, 209, 1278)
    assert ge.solve(ge.load("ta001"), "neh", max_evaluations=209).solutions == result.solutions


@settings(max_examples=60)
@given(st.integers(2, 9), st.integers(1, 5), st.sampled_from([2, 99]), st.integers(0, 999))
def test_block_bounds_never_exceed_the_true_makespan(jobs, machines, longest, seed):
    # The routines have no Python entry, so their Python source is run.
    find_heads, find_tails, find_path = (
        each.py_func for each in (blocks.find_heads, blocks.find_tails, blocks.find_path)
    )
    instance = flow_shop(jobs, machines, longest, seed)
    times, sequence = instance.ticks, np.random.default_rng(seed).permutation(jobs)
    true = ge.Evaluator(instance, "numpy").insertions([sequence])[0]
    (heads, tails), path = np.zeros((2, jobs + 1, machines), int), np.zeros(jobs + 1, int)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "raw", np.ravel)
        patch.setattr(blocks, "choose", lambda condition, a, b: a if condition else b)
        find_heads(times, sequence, heads, 0, jobs)
        find_path(heads, path)
        assert (
            sum(times[job, path[s] : path[s + 1] + 1].sum() for s, job in enumerate(sequence)) == true[0, 0]
        )
        for a, job in enumerate(sequence):
            length = blocks.path_without.py_func(times, sequence, path, true[0, 0], a)
            find_heads(times, sequence, heads, 0, a)
            find_tails(times, sequence, tails, jobs - 2, a)
            raised = np.zeros(jobs, int)
            for b in set(range(jobs)) - {a}:
                assert blocks.move_bound.py_func(times[job], path, length, a, b) <= true[a, b]
                assert blocks.raise_bounds.py_func(times[job], heads, tails, b, raised) == true[a, b]
                assert (raised <= true[a]).all()


def is_tabu(sequence, tabu, a, b):
    if a < b:
        return any([sequence[j], sequence[a]] in tabu for j in range(a + 1, b + 1))
    return any([sequence[a], sequence[j]] in tabu for j in range(b, a))


@pytest.mark.parametrize("kind", [TabuAll, TabuBlock1, TabuBlock2])
def test_each_tabu_move_is_the_one_that_the_paper_prescribes(kind):
    instance = flow_shop(36, 9)
    run, evaluator = Run(Engine(instance, "numba"), Budget(), 1, False), ge.Evaluator(instance, "numpy")
    search, improvements = kind(run, kind.Parameters()), 0
    search.start()
    for _ in range(40):
        sequence, tabu, known = search.sequence.tolist(), list(search.tabu), run.archive.values[0, 0]
        true = evaluator.insertions([sequence])[0]
        moves = [
            (a, b)
            for a in range(36)
            for b in range(36)
            if b not in (a, a - 1) and not is_tabu(sequence, tabu, a, b)
        ]
        better = [move for move in moves if true[move] < known]
        search.step()
        # Pruning may change which move is taken when none improves, but never loses one that does.
        allowed = better[:1] or ([min(moves, key=true.__getitem__)] if kind is TabuAll else moves)
        assert any(
            np.array_equal(np.insert(np.delete(sequence, a), b, sequence[a]), search.sequence)
            for a, b in allowed
        )
        assert len(search.tabu) <= 8
        improvements += bool(better)
    assert improvements


@pytest.mark.bounds
@pytest.mark.parametrize("name", ["ts-all", "ts-block1", "ts-block2"])
def test_the_scan_makes_the_moves_of_the_scalar_search(name):
    for instance in (flow_shop(45, 9), flow_shop(4, 7), flow_shop(20, 12, 4)):
        kind = searches("flowshop").algorithms[name].search
        pair = [
            kind(Run(Engine(instance, "numba"), Budget(), 1, False), kind.Parameters(scalar=each))
            for each in (True, False)
        ]
        for search in pair:
            search.run._bound = 0
            search.start()
        for _ in range(80):
            assert np.array_equal(*[search.step() or search.sequence for search in pair])


def test_pruning_evaluates_fewer_moves():
    counts = [
        ge.solve(ge.load("ta091"), name, max_iterations=1, parameters={"scalar": True}).evaluations
        for name in ("ts-all", "ts-block1", "ts-block2")
    ]
    assert counts[0] > counts[1] > counts[2]


@pytest.mark.parametrize("side", [0, 1])
def test_a_beam_that_drops_nothing_finds_the_optimum(side):
    for seed in range(5):
        instance = flow_shop(7, 4, seed=seed)
        state = beam_guide.new_beam(instance, 5040, beam_guide.Style(side))
        beam_guide.advance(state, beam_guide.new_tables(instance), instance.horizon + 1.0, 2**60, 2**60)
        assert (
            makespans(instance, [beam_guide.best_sequence(state)])
            == makespans(instance, list(permutations(range(7)))).min()
        )


def test_iterated_greedy_prices_its_sequences_as_the_reference_does():
    instance, start = flow_shop(70, 6), np.arange(70)
    walk = iterated_greedy.new_walk(start, makespans(instance, [start])[0], aligned_copy([1], np.uint64))
    iterated_greedy.advance(walk, new_scan(instance), 3, 2.0, 10**6, 2**60)
    assert np.array_equal(makespans(instance, walk.sequences[1:]), walk.numbers[1:3])
    assert walk.numbers[iterated_greedy.BEST] < makespans(instance, [start])[0]


def test_the_default_solves_a_small_benchmark():
    assert ge.solve(ge.load("ta021"), max_iterations=40).objectives == {"makespan": 2297}


@pytest.mark.parametrize(("front", "back"), [([4, 1], [7]), ([], [2, 0, 5]), ([3, 8, 6], [])])
def test_a_full_beam_between_fixed_ends_finds_the_best_middle(front, back):
    instance, ends = flow_shop(9, 4), [np.array(front, int), np.array(back, int)]
    state = beam_guide.new_beam(instance, 720, beam_guide.Style(), ends)
    beam_guide.advance(state, beam_guide.new_tables(instance), instance.horizon + 1.0, 2**60, 2**60)
    every = [[*front, *middle, *back] for middle in permutations(set(range(9)) - {*front, *back})]
    found = [*front, *beam_guide.best_sequence(state), *back]
    assert found in every and makespans(instance, [found]) == makespans(instance, every).min()


def beamed(instance, width):
    state = beam_guide.new_beam(instance, width, beam_guide.Style())
    beam_guide.advance(state, beam_guide.new_tables(instance), 2.0 * instance.horizon + 1, 2**60, 2**60)
    return makespans(instance, [beam_guide.best_sequence(state)])[0]


def test_a_narrow_beam_is_far_better_than_neh():
    shops = [ge.generate("flowshop", jobs=100, machines=20, seed=seed) for seed in (1, 2, 3)]
    built = sum(ge.solve(each, "neh").objectives["makespan"] for each in shops)
    assert sum(beamed(each, 10) for each in shops) < 0.97 * built


@pytest.mark.bounds
def test_the_guide_stays_finite_on_odd_shops():
    times = flow_shop(40, 12).ticks
    odd = [times * 0, times * 0 + 7, times * 2**45, times * 10 ** np.arange(12), times + 10**9, times[:, :1]]
    for ticks in [*odd, times[:1], flow_shop(6, 1000).ticks, flow_shop(900, 3).ticks]:
        instance = ge.FlowShop(ticks)
        assert beamed(instance, 3) >= instance.lower_bound  # A node with no number would be dropped.
