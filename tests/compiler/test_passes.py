"""The passes that specialise a decoder for its data."""

import itertools
import operator
from unittest import mock

import llvmlite.binding as llvm
import numpy as np
import pytest

import gpu_eval as ge
from algorithms.adaptive.team import Team
from benchmarks.models import flow_tardiness
from compiler.codegen.llvm import assembly
from compiler.ir import INT32, Access
from compiler.passes import intervals
from compiler.passes.pipeline import SWITCH, Passes
from compiler.runtime import cache
from compiler.runtime.specialising import Specialised
from cpu_fallback import specialised, translated
from cpu_fallback.flowshop.translated import decoder_spec
from examples.custom import job_shop
from tests.compiler import decoders, lane_programs
from tests.compiler.specialised import SWITCHES, WIDTHS, compare, handed_over
from tests.shops import table

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(1)
TIMES, DUE = RNG.integers(1, 100, (9, 7)), RNG.integers(0, 500, 9)


def flow_shop(times=TIMES, due=DUE):
    return ge.Custom(flow_tardiness, order=ge.Permutation(len(times)), times=times, due=due)


def scorers(instance, passes=SWITCHES[0], lanes=16, dtype=np.uint8):
    genes = tuple(each.astype(dtype) for each in instance.random_population(1, RNG))
    values = np.zeros((1, instance.value_width), instance.value_type)
    return specialised.scorers(instance.analysis.decoder, genes, values, passes, lanes)


def operations(scorer, *names):
    return [each for block in scorer.program.blocks.values() for each in block if each.name in names]


def test_an_interval_holds_every_result():
    ends = [-(2**63), -(2**31) - 1, -9, -2, -1, 0, 1, 2, 7, 8, 63, 2**31, 2**63 - 1]
    spans = list(itertools.combinations_with_replacement(ends, 2))
    functions = {
        name: getattr(operator, name, None) or getattr(operator, f"{name}_")
        for name in ("add", "sub", "mul", "and", "or", "xor")
    }
    functions |= {
        "div": lambda x, y: abs(x) // abs(y) * (1 if (x < 0) == (y < 0) else -1),
        "rem": lambda x, y: abs(x) % abs(y) * (1 if x >= 0 else -1),
        "lshift": operator.lshift,
        "rshift": operator.rshift,
    }
    relations = {name: getattr(operator, name) for name in intervals.MIRRORED} | {
        "below": lambda x, y: x % 2**64 < y % 2**64
    }
    for first, second in RNG.integers(len(spans), size=(1500, 2)).tolist():
        a, b = spans[first], spans[second]
        pairs = [(x, y) for x in ends if a[0] <= x <= a[1] for y in ends if b[0] <= y <= b[1]]
        for name, function in functions.items():
            if (found := intervals.result(name, a, b)) != intervals.ANY:
                assert all(found[0] <= function(x, y) <= found[1] for x, y in pairs), (name, a, b)
        for name, holds in relations.items():
            (least, most), left = intervals.compared(name, a, b), intervals.given(a, name, b)
            assert all(least <= holds(x, y) <= most for x, y in pairs), (name, a, b)
            assert all(left[0] <= x <= left[1] for x, y in pairs if holds(x, y)), (name, a, b)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.optimised
def test_generated_programs_give_the_same_with_each_pass_on_and_off(seed):
    instance = lane_programs.generated(seed)
    assert not instance.faults
    assert compare(instance, seed, SWITCHES[seed // 2 % 5 * (seed % 2)], WIDTHS[seed % 3])[-1].startswith(
        "scalar"
    )


@pytest.mark.parametrize("name", ["growing_rows", "ragged_routes", "string_keys", "fuzzy_numbers"])
@pytest.mark.optimised
def test_lists_objects_and_strings_run_in_lanes(name):
    _, function, keywords = next(
        each for each in decoders.cases(ge, np.random.default_rng(1)) if each[0] == name
    )
    assert compare(ge.Custom(function, **keywords), 1) == ["lanes", "scalar"]


@pytest.mark.parametrize(
    "terms", [{"flow": "no-idle", "latest_release": 0.5}, {"flow": "blocking"}, {"breaks": 2}]
)
@pytest.mark.optimised
def test_our_own_flow_shops_are_specialised_too(terms):
    shop = ge.generate("flowshop", jobs=7, machines=18, longest_changeover=300, **terms)
    wanted = ["scalar"] if "breaks" in terms else ["lanes", "scalar"]
    assert compare(shop, 1, function=decoder_spec(shop).decoder_function) == wanted


def test_only_the_checks_that_could_fail_are_left():
    def checks(instance, **switches):
        return len(operations(next(scorers(instance, Passes(**switches), 1)), "below", "fits"))

    assert checks(flow_shop()) == 0 < checks(flow_shop(), ranges=False)
    assert checks(flow_shop(due=DUE[:8])) > 0
    assert checks(flow_shop(TIMES << 56)) > 0
    assert checks(job_shop.instance) == 2  # That a job has another operation, and that of its negative index.


def running_sum(order, times):
    total = 0
    for job in order:
        for time in times[job]:
            total += time
    return total


@pytest.mark.parametrize(
    "time", [255, 256, -129, 65_536, 2**31 // 16 - 1, 2**31 // 9 + 1, -(2**31) // 9, 2**59]
)
@pytest.mark.optimised
def test_a_sum_has_32_bits_only_if_it_fits(time):
    instance = ge.Custom(
        running_sum, order=ge.Permutation(3), times=np.full((3, 3), time) - np.eye(3, dtype=int)
    )
    genes, values = instance.narrowed(instance.random_population(16, RNG)), np.zeros((16, 1), np.int64)
    scorer = next(scorers(instance))
    assert not handed_over(scorer, tuple(genes), values).any() and (values == 9 * time - 3).all()
    (stored,) = (each.operands[1] for each in operations(scorer, "store") if not each.detail.is_made)
    assert (stored.kind is INT32) == (abs(time) < 2**27)


def test_rows_of_a_narrow_table_are_transposed_and_not_gathered():
    scorer = next(scorers(flow_shop()))
    gathered = [
        each.detail
        for each in operations(scorer, "load")
        if len(each.operands) > 1 and each.detail.unchanging
    ]
    assert [each.dtype for each in gathered] == [np.uint16]  # The due dates.
    assert [each.detail.length for each in operations(scorer, "transpose")] == [16, 9, 16, 7]
    assert all(
        each.detail.dtype.itemsize <= 4
        for each in operations(scorer, "store")
        if isinstance(each.detail, Access) and each.detail.is_made
    )


@pytest.mark.parametrize(
    ("triple", "name", "features", "lanes", "sign"),
    [
        ("x86_64-linux-gnu", "haswell", "", 16, "ymm"),
        ("x86_64-linux-gnu", "skylake-avx512", "", 32, "zmm"),
        ("aarch64-linux-gnu", "generic", "+neon", 8, ".4s"),
    ],
)
def test_lanes_become_each_processors_vectors(triple, name, features, lanes, sign):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple(triple).create_target_machine(name, features)
    except RuntimeError:
        pytest.skip("this LLVM does not have that processor")
    module = llvm.parse_assembly(assembly(next(scorers(flow_shop(), lanes=lanes)).program))
    assert any("max" in line and sign in line for line in machine.emit_assembly(module).splitlines())


def first_gene(genes):
    return genes[0]


@pytest.mark.parametrize(
    "kind",
    [
        ge.Permutation(4),
        ge.Permutation(3, start=2),
        ge.Repetitions([1, 3, 0, 1]),
        ge.Permutation(4, before=[[2], [], [], []]),
        ge.Choices([2, 4, 1, 3], start=1),
    ],
    ids=repr,
)
def test_exactly_the_invalid_genomes_are_handed_over(kind):
    instance = ge.Custom(first_gene, genes=kind)
    genomes = np.array(list(itertools.product([*range(kind.values + 1), 255], repeat=kind.length)), np.uint8)
    is_invalid = (genomes >= kind.values).any(axis=1) | kind.invalid(genomes.clip(0, kind.values - 1))
    for scorer in scorers(instance, lanes=8):
        groups = genomes[~is_invalid][:1].repeat(scorer.lanes, axis=0)
        for at, genome in enumerate(genomes):
            group = groups.copy()
            group[at % scorer.lanes] = genome
            assert (
                handed_over(scorer, (group,), np.zeros((scorer.lanes, 1), np.int64)).any() == is_invalid[at]
            )


@pytest.mark.parametrize(
    "kind",
    [ge.Permutation(130), ge.Permutation(600), ge.Repetitions([15] * 17 + [16])],
    ids=["130", "600", "counts"],
)
@pytest.mark.optimised
def test_a_gene_in_the_place_of_another_is_found_across_words(kind):
    instance = ge.Custom(first_gene, genes=kind)
    genomes = instance.random_population(8, RNG)[0].view(np.uint32)
    for scorer in scorers(instance, lanes=8, dtype=np.uint32):
        assert not handed_over(scorer, (genomes,), np.zeros((8, 1), np.int64)).any()
        for old, step in itertools.product((0, 11, 12, kind.values - 1), (1, 12, 64, 128, 2**32 - 1, 2**31)):
            spoilt = genomes.copy()
            spoilt[0, spoilt[0].tolist().index(old)] = (old + step) % 2**32
            assert handed_over(scorer, (spoilt,), np.zeros((8, 1), np.int64))[0]


def fails_sometimes(order, times):
    end = 0
    for job in order:
        for time in times[job]:
            end = max(end, time) + time * job
    return end // (order[0] * order[1] * order[2] - 336)  # Here


@pytest.fixture
def in_lanes(monkeypatch):
    """The timing is made to choose them."""
    monkeypatch.setattr(specialised, "_least_times", lambda tasks: [1.0, 0.001])


def chosen(instance):
    return [
        each.lanes
        for each in instance.analysis.decoder.prepared.values()
        if isinstance(each, specialised.Scorer)
    ]


@pytest.mark.optimised
def test_a_second_large_batch_is_specialised_and_errors_keep_their_row_and_line(in_lanes):
    instance = ge.Custom(fails_sometimes, order=ge.Permutation(9), times=TIMES)
    evaluator = ge.Evaluator(instance, "numba", 2)
    (rows,) = evaluator.random_population(5003, seed=1)
    fails = rows[:, :3].prod(axis=1) == 336
    good = rows[~fails]
    wanted = [fails_sometimes(row, TIMES) for row in good.tolist()]
    assert table(evaluator.evaluate(good))[:, 0].tolist() == wanted and not chosen(instance)
    assert table(evaluator.evaluate(good))[:, 0].tolist() == wanted and chosen(instance)[0] > 1
    with pytest.raises(ValueError, match=rf"row {fails.argmax()}: .*line \d+.*"):
        evaluator.evaluate(rows)
    good[[1000, 1001, 4000], 0] = 9, -1, good[4000, 1]
    for first, row in ((0, 1000), (1001, 0), (1002, 2998)):
        with pytest.raises(ValueError, match=f"row {row}: order"):
            evaluator.evaluate(good[first:])
    unchecked = table(evaluator.evaluate(good, check=False))[:, 0]
    assert np.delete(unchecked, [1000, 1001, 4000]).tolist() == np.delete(wanted, [1000, 1001, 4000]).tolist()


def test_long_scoring_in_small_batches_is_specialised(in_lanes, monkeypatch):
    monkeypatch.setattr(translated, "_PATIENCE", 0)
    instance = flow_shop()
    found, wanted = (
        ge.solve(instance, "ga", max_evaluations=500, backend=each) for each in ("numba", "numpy")
    )
    assert chosen(instance) and found.objectives == wanted.objectives


def test_specialised_code_that_disagrees_is_not_used(in_lanes, monkeypatch):
    monkeypatch.setattr(translated, "_PATIENCE", 0)
    monkeypatch.setattr(specialised.Scorer, "bind", lambda *_: lambda: -1)
    evaluator = ge.Evaluator(instance := flow_shop(), "numba")
    (rows,) = evaluator.random_population(64, seed=1)
    with pytest.warns(UserWarning, match="failed its self-check"):
        assert table(evaluator.evaluate(rows))[:, 0].tolist() == [
            flow_tardiness(row, TIMES, DUE) for row in rows
        ]
    assert not chosen(instance)


def test_similar_instances_share_machine_code_and_others_do_not(monkeypatch):
    next(scorers(flow_shop()))
    written = []
    monkeypatch.setattr(cache, "write", lambda name, *_: written.append(name))
    next(scorers(flow_shop(TIMES[::-1] + 20, DUE + 99)))
    assert not written
    assert len({assembly(next(scorers(flow_shop(TIMES + more))).program) for more in (0, 20, 200)}) == 2


def test_passes_are_switched_off_by_name(monkeypatch):
    monkeypatch.setenv(SWITCH, "lanes, narrow")
    assert Passes.chosen() == Passes(lanes=False, narrow=False)
    assert [each.lanes for each in scorers(flow_shop(), Passes.chosen())] == [1]
    monkeypatch.setenv(SWITCH, "lane")
    with pytest.raises(ValueError, match="'lane', but the passes are ranges, narrow, lanes, tally"):
        Passes.chosen()


@pytest.mark.parametrize(
    "instance",
    [pytest.param(flow_shop(), marks=pytest.mark.optimised), job_shop.instance],
    ids=["resumed", "guided"],
)
def test_the_walkers_of_a_long_run_are_specialised_and_take_the_same_steps(instance, monkeypatch):
    def state():
        with mock.patch.object(Team, "step", autospec=True, side_effect=Team.step) as step:
            ge.solve(instance, max_evaluations=20_000, parameters={"walkers": 80})
        return [each.tolist() for each in step.call_args.args[0].state()["walkers"]]

    general = state()
    monkeypatch.setattr(Team, "_has_long_to_go", lambda _: True)
    with mock.patch.object(Specialised, "bind", autospec=True, side_effect=Specialised.bind) as bind:
        assert state() == general and bind.called


def test_a_very_slow_decoder_is_not_timed(in_lanes, monkeypatch):
    monkeypatch.setattr(translated, "_PATIENCE", 0)
    monkeypatch.setattr(translated, "_SLOWEST", 0)
    evaluator = ge.Evaluator(instance := flow_shop(), "numba")
    evaluator.evaluate(*evaluator.random_population(64, seed=1))
    assert not chosen(instance)
